"""Blocks of delimited text, parsed by a known layout."""

from __future__ import annotations

import re
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.io.reading import limits
from signedspark.io.reading.batches import Batch, Fault, Piece, convert, needed_columns
from signedspark.io.reading.columns import Columns
from signedspark.io.reading.options import WHITESPACE, Request
from signedspark.io.reading.signs import read_signs
from signedspark.io.reading.text import tokenizer
from signedspark.io.reading.text.dialect import Layout
from signedspark.io.reading.text.encoding import is_ascii
from signedspark.io.reading.text.tokenizer import Records
from signedspark.io.spreadsheet import is_escaped, unescape

_MARKS, _QUOTE = list(b"#%"), ord('"')
_COMMENT = re.compile(rb"(?<![^\r\n])[#%][ \t][^\r\n]*")


def whole_records(blocks: Iterable[bytes], layout: Layout) -> Iterator[bytes]:
    """The same text, cut so that no quoted field spans two blocks."""
    rest = b""
    for block in blocks:
        block = rest + block if rest else block
        end = tokenizer.split(block, layout.separator).unfinished if b'"' in block else len(block)
        if len(block) - end > limits.MAX_LINE_BYTES:
            end = len(block)  # No field is this long, so the quote was a stray one.
        rest = block[end:]
        if end:
            yield block[:end]
    if rest:
        yield rest


def parse_block(block: bytes, layout: Layout, request: Request) -> Piece:
    """The edges of a block of whole records. Lines are numbered from the block's start."""
    columns, plain = layout.columns, is_ascii(block)
    if not plain:  # Files joined end to end have byte-order marks inside.
        block = block.removeprefix(BOM_UTF8).replace(b"\n" + BOM_UTF8, b"\n")
    kept = [column for column, _ in columns.kept]
    verbatim = [] if request.answers else kept
    needed = needed_columns(columns, request)
    trimmed = [column for column in (*_roles(columns), *needed, *kept) if column not in verbatim]
    records = tokenizer.split(block, layout.separator, trimmed, verbatim)

    undecodable = np.zeros(len(records.line), bool) if plain else _blank_undecodable(block, records)
    marked, commented = _marked_lines(block, records, layout, request)
    repeated = _repeated_headers(block, records, layout)
    if (dropped := commented | repeated).any():
        records = records.select(~dropped)
        undecodable, marked = undecodable[~dropped], marked[~dropped]

    cells = {column: records.values(column) for column in needed}
    cells.update({column: records.text(column) for column in kept})
    if is_escaped(columns.names):
        cells = {c: unescape(a) if a.type == pa.string() else a for c, a in cells.items()}
    misshapen = _misshapen(records, layout, request)
    faults = [
        (undecodable, lambda row: "it is not valid UTF-8; correct it, or pass --encoding"),
        (_unclosed_ids(block, records, columns), lambda row: "an id has no closing quote"),
        misshapen,
    ]
    batch = Batch(layout.source, cells, records.line, records.quote, faults, layout.decimal)
    piece = convert(batch, columns, request)
    short = (records.fields < len(columns.names)) & ~misshapen[0]
    tally = piece.tally._replace(
        lines=records.lines,
        comments=records.comments + _count(commented),
        repeated_headers=_count(repeated),
        marked_rows=_count(marked),
        edges_in_comments=_edges_in_comments(block, layout, request) if records.comments else 0,
        short_rows=0 if request.answers else _count(short),
        unsplittable=records.quotes_past_line + _count(undecodable),
    )
    return piece._replace(tally=tally)


def _count(mask: np.ndarray) -> int:
    return int(np.count_nonzero(mask))


def _roles(columns: Columns) -> list[int]:
    roles = (columns.src, columns.dst, columns.sign, columns.against)
    return [column for column in roles if column is not None]


def _unclosed_ids(block: bytes, records: Records, columns: Columns) -> np.ndarray:
    """Rows with an id such as ``"7``, which would otherwise pass for a new node."""
    mask = np.zeros(len(records.line), bool)
    for column in (columns.src, columns.dst) if b'"' in block else ():
        start, end = records.spans[column]
        opens = (end > start) & (records.data.take(start, mode="clip") == _QUOTE)
        for row in np.flatnonzero(opens):
            mask[row] |= block.count(b'"', start[row], end[row]) % 2 == 1
    return mask


def _misshapen(records: Records, layout: Layout, request: Request) -> Fault:
    """Rows with too many fields, or too few to reach the sign: their columns may have shifted."""
    columns = layout.columns
    width = len(columns.names)
    least = 1 if request.answers else max(_roles(columns)) + 1

    def reason(row: int) -> str:
        found = int(records.fields[row])
        remedy = "; quote ids that contain the separator, or pass --sep" if found > width else ""
        return f"it has {found} field{'s' * (found != 1)} where others have {width}{remedy}"

    return (records.filled > width) | (records.fields < least), reason


def _blank_undecodable(block: bytes, records: Records) -> np.ndarray:
    """Find the records that are not UTF-8, and empty their fields so that Arrow never sees them."""
    mask = np.zeros(len(records.line), bool)
    if not _is_utf8(block):
        places = zip(records.start.tolist(), records.end.tolist(), strict=True)
        mask[:] = [not _is_utf8(block[start:end]) for start, end in places]
        for span in records.spans.values():
            span[:, mask] = 0
    return mask


def _is_utf8(text: bytes) -> bool:
    try:
        text.decode()
    except UnicodeDecodeError:
        return False
    return True


def _marked_lines(
    block: bytes, records: Records, layout: Layout, request: Request
) -> tuple[np.ndarray, np.ndarray]:
    """The records that start with # or %, and those of them that are comments.

    ``#python,java,1`` is an edge, because it has an edge's shape and ids here are names.
    """
    if b"#" not in block and b"%" not in block:
        return (np.zeros(len(records.line), bool),) * 2
    marked = np.isin(records.data[records.start], _MARKS)
    if not marked.any():
        return marked, marked
    commented = marked.copy()
    commented[marked] = _are_comments(records.select(marked), layout, request)
    return marked, commented


def _are_comments(marked: Records, layout: Layout, request: Request) -> np.ndarray:
    columns = layout.columns
    comment = _misshapen(marked, layout, request)[0] | (marked.filled < 2)
    comment |= layout.integer_ids and 0 in (columns.src, columns.dst)
    if columns.sign is not None:
        signs = read_signs(marked.text(columns.sign), request.options, layout.decimal)
        comment |= np.isnan(signs.weight)
    return comment


def _edges_in_comments(block: bytes, layout: Layout, request: Request) -> int:
    """``# 2,java,-1`` is a comment, unless ``# 2`` is an id. Only the user can say."""
    if layout.separator == WHITESPACE or layout.integer_ids or request.answers:
        return 0
    prose = f"{layout.separator} ".encode() if layout.columns.sign is None else b"\n"
    lines = b"\n".join(b"x" + line for line in _COMMENT.findall(block) if prose not in line)
    text = lines.decode("utf-8", "replace").encode()
    marked = tokenizer.split(text, layout.separator, _roles(layout.columns))
    return _count(~_are_comments(marked, layout, request))


def _repeated_headers(block: bytes, records: Records, layout: Layout) -> np.ndarray:
    """Files joined end to end, or sorted, have their header among the rows."""
    columns = layout.columns
    roles = (columns.src, columns.dst, columns.sign)
    names = {column: columns.names[column].encode() for column in roles if column is not None}
    # Looking for one byte is far quicker than for a word, and rules out blocks of numbers.
    possible = layout.header and not all(name.isdigit() for name in names.values())
    if not (possible and all(name[:1] in block and name in block for name in names.values())):
        return np.zeros(len(records.line), bool)
    repeated = np.ones(len(records.line), bool)
    for column, name in names.items():
        repeated &= pc.equal(records.text(column), name.decode()).to_numpy(zero_copy_only=False)
    return repeated
