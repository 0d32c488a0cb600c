"""The first rows of a text file, and the separator that explains them best."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.io.reading.names import has_names
from signedspark.io.reading.options import SEPARATORS, WHITESPACE, Request
from signedspark.io.reading.signs import is_sign
from signedspark.io.reading.text import tokenizer

SAMPLE_ROWS = 200
HEADER_WITHIN = 30  # Rows; titles and notes may stand above it.
_SAMPLE_BYTES = 1 << 17
_LEAST_ROWS = 5
_MOST_COMMENTS = 100_000
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
# As MovieLens writes it. Ids such as std::map have another separator between them.
_DOUBLE_COLONS = re.compile(rb"(?m)^[^\s,;|:]+::[^\s,;|:]+(?:::|\r?$)")
_EXCEL_HINT = re.compile(rb'"?sep=([^"\r\n\x80-\xff])"?[,;\t]*[\r\n]')


class Row(NamedTuple):
    """One record of the sample."""

    line: int
    text: str
    fields: list[str]

    @property
    def last_line(self) -> int:
        return self.line + len(re.findall("\r\n|\r|\n", self.text))

    @property
    def marked(self) -> bool:
        """Whether it starts like a comment, as an id such as #python also does."""
        return self.text.startswith(("#", "%"))


class Sample(NamedTuple):
    """The top of a file, as lines and as rows."""

    source: str
    lines: list[bytes]
    rows: list[Row]
    separator: str
    hint_lines: int  # 1 if the first line only tells Excel the separator.
    whole: bool  # Whether the file ends here.


def take_sample(source: str, block: bytes, request: Request) -> Sample:
    """Split the top of a file's first block, choosing the separator unless it is given."""
    lines = first_lines(block)
    whole = sum(map(len, lines)) == len(block)
    if hint := _EXCEL_HINT.match(block):
        lines[0] = b"\n"
    head = b"".join(lines)
    separator = request.options.sep or (hint and hint[1].decode()) or _choose(head, source, request)
    return Sample(source, lines, sample_rows(head, separator, source), separator, bool(hint), whole)


def first_lines(block: bytes) -> list[bytes]:
    """Any leading comments and then enough lines to judge by, with their line ends."""
    lines: list[bytes] = []
    rows = size = 0
    for match in _LINE.finditer(block):
        line = match[0]
        lines.append(line)
        leading_comment = not rows and line[:1] in b"#%" and len(lines) < _MOST_COMMENTS
        if line.strip(b" \t\r\n,;") and not leading_comment:
            rows, size = rows + 1, size + len(line)
        if rows >= SAMPLE_ROWS or (rows >= _LEAST_ROWS and size > _SAMPLE_BYTES):
            break
    return lines


def after_lines(block: bytes, count: int) -> bytes:
    """A block without its first ``count`` lines."""
    end = 0
    for _, match in zip(range(count), _LINE.finditer(block), strict=False):
        end = match.end()
    return block[end:]


def sample_rows(head: bytes, separator: str, source: str) -> list[Row]:
    """The records of a small block as Python strings; of very many, the last."""
    counts = tokenizer.split(head, separator).fields.tolist()[-2 * SAMPLE_ROWS :]
    if not counts:
        return []
    # A stray line of very many fields needs only to be seen as too wide.
    width = min(max(counts), 2 * Counter(counts).most_common(1)[0][0] + 64)
    if width > limits.MAX_COLUMNS:
        raise InputError(
            f"{source} has more than {limits.MAX_COLUMNS:,} columns; write one edge a line"
        )
    records = tokenizer.split(head, separator, range(width))
    records = records.select(records.line >= records.line[-len(counts)])
    cells = [cell.decode("utf-8", "replace") for cell in records.cells().view(pa.binary()).tolist()]
    return [
        Row(int(records.line[i]), records.quote(i), cells[i * width : i * width + min(n, width)])
        for i, n in enumerate(counts)
    ]


def unmarked(rows: Sequence[Row]) -> list[Row]:
    """The rows that cannot be comments, or all of them where ids usually start with a mark."""
    plain = [row for row in rows if not row.marked]
    first = rows.index(plain[0]) if plain else 0
    return plain if 2 * len(plain) > len(rows) - first else list(rows)


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of fields. Titles come first, so a tie goes to the later rows."""
    widths = [len(row.fields) for row in reversed(rows)]
    return Counter([w for w in widths if w > 1] or widths).most_common(1)[0][0]


def _choose(head: bytes, source: str, request: Request) -> str:
    """The separator that gives named ends, a column of signs, and rows of one width."""
    if 2 * len(_DOUBLE_COLONS.findall(head)) > len(head.splitlines()):
        return "::"
    explicit = [s for s in SEPARATORS.values() if s != WHITESPACE and s.encode() in head]
    if not explicit:
        return WHITESPACE
    if len(explicit) == 1 and b" " not in head and (explicit != ["\t"] or b"\t\t" not in head):
        return explicit[0]
    samples = {s: unmarked(sample_rows(head, s, source)) for s in (*explicit, WHITESPACE)}
    scores = {s: _score(rows, request) for s, rows in samples.items()}
    best = max(explicit, key=scores.__getitem__)  # The first of equals: tab, semicolon, comma.
    if scores[WHITESPACE] > scores[best] and not _cuts_fields(samples, best):
        return WHITESPACE
    return best


def _score(rows: list[Row], request: Request) -> float:
    if not rows or (width := usual_width(rows)) < 2:
        return 0.0
    for at, row in enumerate(rows[:HEADER_WITHIN]):
        if (
            len(row.fields) >= 2
            and abs(len(row.fields) - width) <= 1
            and has_names(row.fields, request)
        ):
            regular = sum(len(other.fields) == width for other in rows[at:]) / len(rows[at:])
            if regular > 0.5 or len(rows) - at <= 2:
                return 2 + regular
    # Doubled tabs that only align the columns leave an end empty.
    edges = [row.fields for row in rows if len(row.fields) == width and all(row.fields[:2])]
    signs = [fields[2] for fields in edges if width > 2]
    signed = sum(not sign or is_sign(sign, request.options) for sign in signs)
    return (len(edges) + signed / 2) / len(rows)


def _cuts_fields(samples: dict[str, list[Row]], separator: str) -> bool:
    """Whether splitting on white space would cut through fields that the separator keeps whole."""
    spaced, rows = samples[WHITESPACE], samples[separator]
    if not rows or sum(len(row.fields) > 1 for row in rows) <= 0.8 * len(rows):
        return False
    if separator != "\t":
        # It is a separator if it stands among the ends, but not if it is a decimal comma.
        return sum(separator in "".join(row.fields[:2]) for row in spaced) > len(spaced) / 2
    blanks = {tuple(map(bool, row.fields)) for row in rows}
    if len(blanks) > 2 and len(set(map(len, blanks))) == 1 and usual_width(rows) > 4:
        return True  # Empty cells, as in a matrix, and not tabs that align.
    # "user 1<TAB>17" is two ids, where "5 1<TAB>-1" is an edge with its sign.
    if sum(len(row.fields) == 2 for row in rows) < 0.9 * len(rows):
        return False
    numeric = all(re.fullmatch(r"[-+0-9.\s]*", row.text) for row in spaced[1:])
    return not numeric and not any(row.fields[-1].startswith("-") for row in spaced)
