"""How a text file is laid out, judged once from its first block."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from signedspark.errors import InputError
from signedspark.reading.columns import Columns, choose_columns
from signedspark.reading.likeness import is_integer
from signedspark.reading.names import named_ends
from signedspark.reading.options import SEPARATORS, Request
from signedspark.reading.sample import Row, Sample, take_sample, unmarked, usual_width
from signedspark.reading.signs import is_sign, number_of
from signedspark.reading.text.header import Preamble, find_preamble
from signedspark.storage.spreadsheet import is_escaped, unescape_text

_TITLES_REPORTED = 10


class Layout(NamedTuple):
    """All that is needed to parse any block of a file's lines, on any machine."""

    source: str
    format: str  # "delimited", "jsonl", "matrix", "matrix market" or "sif".
    columns: Columns
    separator: str = ""
    skip_lines: int = 0
    header: bool = False
    decimal: str = "."
    integer_ids: bool = False  # In the sample. Then "#1 2" is an edge commented out.
    titles: tuple[Row, ...] = ()
    warnings: tuple[str, ...] = ()
    promised_rows: int | None = None

    def describe(self) -> dict[str, Any]:
        """The layout, for the report."""
        if self.format not in ("delimited", "matrix"):
            return {}
        words = {separator: word for word, separator in SEPARATORS.items()}
        return {
            "separator": words.get(self.separator, self.separator),
            "header": self.header,
            "decimal": self.decimal,
            "titles": [row.text[:200] for row in self.titles[:_TITLES_REPORTED]],
        }

    def check(self, rows: int) -> list[str]:
        """Hold the number of rows read against the file's own counts; return all its warnings."""
        if self.promised_rows not in (None, rows):
            raise InputError(
                f"{self.source} is truncated or edited: its size line promises "
                f"{self.promised_rows:,} entries, and it has {rows:,}"
            )
        miscounted = [
            f"{self.source} line {row.line} ({row.text!r}) was taken for counts, but the file has "
            f"{rows:,} rows; check that it is whole, and that this line is not an edge"
            for row in self.titles
            if len(row.fields) > 1 and all(map(is_integer, row.fields))
            if str(rows) not in row.fields
        ]
        return [*self.warnings, *self.columns.warnings, *miscounted]


def sniff(
    source: str,
    block: bytes,
    request: Request,
    count_rows: Callable[[str], int | None] = lambda separator: None,
) -> Layout | None:
    """The layout of delimited text, or None if it holds no rows.

    ``count_rows`` counts the whole file's records; it is called only to confirm a line of counts.

    >>> from signedspark.reading.options import ReadOptions
    >>> layout = sniff("x", b"My network\\n\\nWeight;To;From\\n0,5;a;b\\n", Request(ReadOptions()))
    >>> layout.separator, layout.skip_lines, layout.decimal, layout.columns.src
    (';', 3, ',', 2)
    """
    sample = take_sample(source, block, request)
    if not sample.rows:
        return None
    if matrix := _as_matrix(sample, request):
        return matrix
    top = find_preamble(sample, request, lambda: count_rows(sample.separator))
    if not top.body and sample.whole:
        return None
    values = _by_column(top)
    if request.options.src is None and not request.answers and _is_unnamed_matrix(top, values):
        raise InputError(
            f"{source} looks like a matrix, which needs the same node names above its columns and "
            "before its rows; if it is a list of edges, pass --src and --dst"
        )
    names = top.names
    if names is not None and is_escaped(names):
        names = [unescape_text(name) for name in names]
    columns = choose_columns(source, names, values, request)
    ids = [*values[columns.src], *values[columns.dst]]
    doubts = [f"{source} line {row.line} ({row.text[:80]!r}) {doubt}" for row, doubt in top.doubts]
    return Layout(
        source,
        "delimited",
        columns,
        sample.separator,
        skip_lines=max(top.skip_lines, sample.hint_lines),
        header=names is not None,
        decimal=_decimal_mark([] if columns.sign is None else values[columns.sign], sample),
        integer_ids=bool(ids) and all(map(is_integer, ids)),
        titles=tuple(top.titles),
        warnings=tuple(doubts),
    )


def _by_column(top: Preamble) -> list[list[str]]:
    if top.names is not None:
        width = len(top.names)
    else:
        used = max(
            i + 1 for row in top.body for i, field in enumerate(row.fields) if field or not i
        )
        width = min(usual_width(top.body), max(used, 3))
    regular = [row.fields for row in top.body if len(row.fields) >= width]
    rows = regular or [row.fields + [""] * width for row in top.body]
    return [[fields[column] for fields in rows] for column in range(width)]


def _decimal_mark(values: Sequence[str], sample: Sample) -> str:
    """The decimal mark that the values show. Only ``1,234`` and ``1.234`` can be either."""
    last_marks = {value: re.search(r"([.,])[0-9]+\W?$", value) for value in values}
    marks = {value: match[1] for value, match in last_marks.items() if match}
    either = re.compile(r"\W?[1-9][0-9]{0,2}[.,][0-9]{3}\W?")
    certain = {mark for value, mark in marks.items() if not either.fullmatch(value)}
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    shown = certain or (set(marks.values()) if sample.separator == ";" else set())
    return "," if shown == {","} else "."


def _as_matrix(sample: Sample, request: Request) -> Layout | None:
    """The layout of a square table whose rows are headed by the names of its columns."""
    options, rows = request.options, unmarked(sample.rows)
    if request.answers or any(c is not None for c in (options.src, options.dst, options.sign)):
        return None
    first = next((i for i, row in enumerate(rows) if sum(map(bool, row.fields)) > 1), len(rows))
    if usual_width(rows) < 3 or len(rows) - first < 3:
        return None
    header, body = rows[first], rows[first + 1 :]
    has_corner = len(header.fields) >= usual_width(rows)
    names = header.fields[has_corner:]
    names = names if names[-1] else names[:-1]
    heads = [row.fields[0] for row in body]
    if len(set(heads)) < len(heads) or not set(heads) <= set(names):
        return None
    # Numbers head the rows of an edge list too, by chance or as the index of pandas.
    is_edge = has_corner and is_integer(header.fields[0])
    if all(map(is_integer, names)) and (is_edge or (sample.whole and len(heads) < len(names))):
        return None
    cells = [cell for row in body[:20] for cell in row.fields[1:50] if cell]
    if 2 * sum(is_sign(cell, options) for cell in cells) <= len(cells):
        return None
    return Layout(
        sample.source,
        "matrix",
        Columns(("", *names), 0, 0, 0),
        sample.separator,
        skip_lines=header.last_line,
        header=True,
        decimal=_decimal_mark(cells, sample),
        titles=tuple(rows[:first]),
    )


def _is_unnamed_matrix(top: Preamble, values: list[list[str]]) -> bool:
    """Read as edges, a matrix that lacks matching names would give a small wrong graph."""
    rows, width = len(values[0]), len(values)
    if min(rows, width) < 3:
        return False
    if top.names is not None:
        cells = {number_of(cell or "0") for column in values[1:3] for cell in column}
        return width > 3 and None in named_ends(top.names) and cells <= {-1, 0, 1}
    diagonal = {number_of(values[i][i]) for i in range(min(rows, width))}
    square = rows == width or rows < width > 20
    return square and (diagonal == {0} or (diagonal == {1} and width > 3))
