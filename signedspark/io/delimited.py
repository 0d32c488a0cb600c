"""Blocks of delimited text, parsed by a known layout."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.io import tokenizer
from signedspark.io.batches import Batch, Fault, Piece, convert, needed_columns
from signedspark.io.dialect import Layout
from signedspark.io.encoding import check_line_length
from signedspark.io.options import Request
from signedspark.io.signs import read_signs
from signedspark.io.spreadsheet import is_escaped, unescape
from signedspark.io.tokenizer import Records

_MARKS = (ord("#"), ord("%"))


def whole_records(blocks: Iterable[bytes], layout: Layout) -> Iterator[bytes]:
    """The same text, cut so that no quoted field spans two blocks."""
    rest = b""
    for block in blocks:
        block = rest + block if rest else block
        end = tokenizer.split(block, layout.separator).unfinished if b'"' in block else len(block)
        rest = block[end:]
        check_line_length(layout.source, len(rest), "a quote that is not closed within")
        if end:
            yield block[:end]
    if rest:
        yield rest


def parse_block(block: bytes, layout: Layout, request: Request) -> Piece:
    """The edges of a block of whole records. Lines are numbered from the block's start."""
    columns = layout.columns
    roles = [c for c in (columns.src, columns.dst, columns.sign, columns.time) if c is not None]
    kept = [column for column, _ in columns.kept]
    verbatim = [] if request.answers else [c for c in kept if c != columns.time]
    trimmed = [column for column in roles + kept if column not in verbatim]
    records = tokenizer.split(block, layout.separator, trimmed, verbatim)

    undecodable = _undecodable(block, records)
    if undecodable.any():
        for span in records.spans.values():
            span[:, undecodable] = 0
    marked, commented = _marked_lines(block, records, layout, request)
    repeated = _repeated_headers(block, records, layout)
    if (dropped := commented | repeated).any():
        records = records.select(~dropped)
        undecodable, marked = undecodable[~dropped], marked[~dropped]

    cells = {column: records.values(column) for column in needed_columns(columns, request)}
    cells.update({column: records.text(column) for column in kept})
    if is_escaped(columns.names):
        cells = {c: unescape(a) if a.type == pa.string() else a for c, a in cells.items()}
    advice = "the text is not valid UTF-8; correct it, or name the encoding with --encoding"
    misshapen = _misshapen(records, layout, request)
    faults = [(undecodable, lambda row: advice), misshapen]
    batch = Batch(layout.source, cells, records.line, records.quote, faults, layout.decimal)
    piece = convert(batch, columns, request)
    short = (records.fields < len(columns.names)) & ~misshapen[0]
    tally = piece.tally._replace(
        lines=records.lines,
        comments=records.comments + int(commented.sum()),
        repeated_headers=int(repeated.sum()),
        marked_rows=int(marked.sum()),
        short_rows=0 if request.answers else int(short.sum()),
        unsplittable=records.quotes_past_line + int(undecodable.sum()),
    )
    return piece._replace(tally=tally)


def _misshapen(records: Records, layout: Layout, request: Request) -> Fault:
    """Rows with too many fields, or too few to reach the sign: their columns may have shifted."""
    columns = layout.columns
    width = len(columns.names)
    last = max(c for c in (columns.src, columns.dst, columns.sign, columns.time) if c is not None)
    least = 1 if request.answers else last + 1

    def reason(row: int) -> str:
        found = int(records.fields[row])
        remedy = "; quote ids that contain the separator, or pass --sep" if found > width else ""
        return f"it has {found} field{'s' * (found != 1)} where others have {width}{remedy}"

    return (records.filled > width) | (records.fields < least), reason


def _undecodable(block: bytes, records: Records) -> np.ndarray:
    mask = np.zeros(len(records.line), bool)
    if not block.isascii() and not _is_utf8(block):
        spans = zip(records.start.tolist(), records.end.tolist(), strict=True)
        mask[:] = [not _is_utf8(block[start:end]) for start, end in spans]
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
    candidates, columns = records.select(marked), layout.columns
    comment = _misshapen(candidates, layout, request)[0] | (candidates.filled < 2)
    comment |= layout.integer_ids and 0 in (columns.src, columns.dst)
    if columns.sign is not None:
        signs = read_signs(candidates.text(columns.sign), request.options, layout.decimal)
        comment |= np.isnan(signs.weight)
    commented = marked.copy()
    commented[marked] = comment
    return marked, commented


def _repeated_headers(block: bytes, records: Records, layout: Layout) -> np.ndarray:
    """Files joined end to end, or sorted, have their header among the rows."""
    columns = layout.columns
    names = {c: columns.names[c] for c in (columns.src, columns.dst, columns.sign) if c is not None}
    repeated = np.zeros(len(records.line), bool)
    if not layout.header or all(name.isdigit() for name in names.values()):
        return repeated
    # Looking for one byte is far quicker than for a word, and rules out blocks of numbers.
    if all(name.encode()[:1] in block and name.encode() in block for name in names.values()):
        repeated[:] = True
        for column, name in names.items():
            text = pc.utf8_ltrim(records.text(column), "\ufeff")
            repeated &= pc.equal(text, name).to_numpy(zero_copy_only=False)
    return repeated
