"""The first rows of a text file, and the separator that explains them best."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io import limits, tokenizer
from signedspark.io.columns import is_sign, named_ends
from signedspark.io.options import SEPARATORS, WHITESPACE, ReadOptions

SAMPLE_ROWS = 200
_SAMPLE_BYTES = 1 << 17
_LEAST_ROWS = 5
_LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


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
        return self.text.lstrip().startswith(("#", "%"))


def first_lines(block: bytes) -> list[bytes]:
    """Any leading comments and then enough lines to judge by, with their line ends."""
    lines: list[bytes] = []
    rows = size = 0
    for match in _LINE.finditer(block):
        lines.append(match[0])
        if match[0].strip(b" \t\r\n,;") and (rows or not re.match(rb"\s*[#%]", match[0])):
            rows, size = rows + 1, size + len(match[0])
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
    """Every record of a small block, as Python strings."""
    counts = tokenizer.split(head, separator).fields.tolist()
    if not counts:
        return []
    # A stray line of very many fields needs only to be seen as too wide.
    width = min(max(counts), 2 * Counter(counts).most_common(1)[0][0] + 64)
    if width > limits.MAX_COLUMNS:
        raise InputError(
            f"{source} has more than {limits.MAX_COLUMNS:,} columns; write one edge a line"
        )
    records = tokenizer.split(head, separator, range(width))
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


def choose_separator(head: bytes, source: str, options: ReadOptions) -> str:
    """The separator that gives named ends, a column of signs, and rows of one width."""
    candidates = [s for s in SEPARATORS.values() if s == WHITESPACE or s.encode() in head]
    if len(candidates) == 1:
        return WHITESPACE
    samples = {s: unmarked(sample_rows(head, s, source)) for s in candidates}
    scores = {s: _score(rows, options) for s, rows in samples.items()}
    explicit = [s for s in candidates if s != WHITESPACE]
    best = max(explicit, key=scores.__getitem__)  # The first of equals: tab, semicolon, comma.
    if scores[WHITESPACE] > scores[best] and not _cuts_fields(samples, best):
        return WHITESPACE
    return best


def _score(rows: list[Row], options: ReadOptions) -> float:
    if not rows or (width := usual_width(rows)) < 2:
        return 0.0
    signs = lru_cache(maxsize=None)(lambda value: is_sign(value, options))
    headers = [i for i, row in enumerate(rows[:30]) if _names_ends(row, width)]
    body = rows[headers[0] :] if headers else rows
    regular = [row.fields for row in body if len(row.fields) == width]
    # Doubled tabs that only align the columns leave an end empty.
    with_ends = [fields for fields in regular if all(fields[: 2 if not headers else 0])]
    signed = [fields for fields in with_ends if width > 2 and (not fields[2] or signs(fields[2]))]
    if headers:
        return 2 + len(regular) / len(body)
    return (len(with_ends) + len(signed) / 2) / len(body)


def _names_ends(row: Row, width: int) -> bool:
    names = row.fields[:50]
    keyed = None not in named_ends(names) or "query_id" in map(str.lower, names)
    return keyed and abs(len(row.fields) - width) <= 1


def _cuts_fields(samples: dict[str, list[Row]], separator: str) -> bool:
    """Whether splitting on white space would cut through fields that the separator keeps whole."""
    spaced, rows = samples[WHITESPACE], samples[separator]
    if separator != "\t":
        holding = sum(separator in "".join(row.fields[:2]) for row in spaced)
        return holding > 0.8 * len(spaced)
    # "user 1<TAB>17" is two ids, where "5 1<TAB>-1" is an edge with its sign.
    if not rows or sum(len(row.fields) == 2 for row in rows) < 0.9 * len(rows):
        return False
    numeric = all(re.fullmatch(r"[-+0-9.\s]*", row.text) for row in spaced[1:])
    return not numeric and not any(row.fields[-1].startswith("-") for row in spaced)
