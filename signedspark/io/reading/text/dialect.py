"""How a text file is laid out, judged once from its first block."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

from signedspark.errors import InputError
from signedspark.io.reading.columns import CELLS, Columns, choose_columns
from signedspark.io.reading.likeness import is_integer
from signedspark.io.reading.numerals import is_number
from signedspark.io.reading.options import SEPARATORS, Request
from signedspark.io.reading.sample import Row, Sample, take_sample, unmarked, usual_width
from signedspark.io.reading.shapes import MatrixShape, find_shape
from signedspark.io.reading.text.header import Preamble, find_preamble
from signedspark.io.spreadsheet import is_escaped, unescape_text

_TITLES_REPORTED = 10
_KONECT_TWO_MODES = re.compile(rb"%\s*bip\b")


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
    shape: MatrixShape | None = None  # Of a matrix.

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
        warnings = [*self.warnings, *self.columns.warnings]
        for row in self.titles if self.shape is None else ():
            if len(row.fields) > 1 and all(map(is_integer, row.fields)):
                doubt = f"{_cite(self.source, row)} was taken for counts"
                said = [at for at, warning in enumerate(warnings) if warning.startswith(doubt)]
                whole = f"the file has {rows:,} rows, so check that it is whole"
                if str(rows) not in row.fields and said:
                    warnings[said[0]] += f"; if not, {whole}"
                elif str(rows) not in row.fields:
                    warnings.append(f"{doubt}, but {whole}, and that this line is not an edge")
        return warnings


def sniff(
    source: str,
    block: bytes,
    request: Request,
    count_rows: Callable[[str], int | None] = lambda separator: None,
) -> Layout | None:
    """The layout of delimited text, or None if it holds no rows.

    ``count_rows`` counts the whole file's records; it is called only to confirm a line of counts.

    >>> from signedspark.io.reading.options import ReadOptions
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
    names = top.names
    if names is not None and is_escaped(names):
        names = [unescape_text(name) for name in names]
    columns = choose_columns(
        source, names, values, request, two_mode=_declares_two_modes(sample, top, values)
    )
    ids = [*values[columns.src], *values[columns.dst]]
    coded = [] if columns.time is None else [columns.time]
    numbers = [it for at in (*coded, *columns.features) for it in values[at] if is_number(it)]
    signs = [] if columns.sign is None else values[columns.sign]
    doubts = [f"{_cite(source, row)} {doubt}" for row, doubt in top.doubts]
    return Layout(
        source,
        "delimited",
        columns,
        sample.separator,
        skip_lines=max(top.skip_lines, sample.hint_lines),
        header=names is not None,
        decimal=_decimal_mark(signs if re.search("[.,]", "".join(signs)) else numbers, sample),
        integer_ids=bool(ids) and all(map(is_integer, ids)),
        titles=tuple(top.titles),
        warnings=tuple(doubts),
    )


def _cite(source: str, row: Row) -> str:
    return f"{source} line {row.line} ({row.text[:80]!r})"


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
    rows = unmarked(sample.rows)
    width = usual_width(rows)
    grid = [row.fields for row in rows]
    if all(len(row) == width and not row[-1] for row in grid):
        grid, width = [row[:-1] for row in grid], width - 1
    # A title is short or has words; the first row of a triangle is short, too.
    titles = takewhile(lambda row: _may_be_title(row, width), grid[:_TITLES_REPORTED])
    for first in range(len(list(titles)) + 1):
        if shape := find_shape(grid[first:], width, request, whole=sample.whole):
            cells = [cell for row in grid[first + 1 :][:20] for cell in row[1:50]]
            return Layout(
                sample.source,
                "matrix",
                CELLS,
                sample.separator,
                skip_lines=rows[first].last_line if shape.names else rows[first].line - 1,
                header=bool(shape.names),
                decimal=_decimal_mark(cells, sample),
                titles=tuple(rows[:first]),
                shape=shape,
            )
    return None


def _may_be_title(fields: list[str], width: int) -> bool:
    filled = [field for field in fields if field]
    padded = 2 * len(filled) <= width and not all(map(is_number, filled))
    return len(fields) < width - 1 or len(filled) < 2 or padded


def _declares_two_modes(sample: Sample, top: Preamble, values: list[list[str]]) -> bool:
    """KONECT says ``bip``, and a line of counts may give each column its own number of nodes."""
    if _KONECT_TWO_MODES.match(sample.lines[0]):
        return True
    counts = top.titles[-1].fields if top.titles else []
    if len(counts) != 3 or counts[0] == counts[1] or len(values) < 2:
        return False
    sides = [[count, *ids] for count, ids in zip(counts[:2], values, strict=False)]
    return all(all(map(is_integer, side)) and max(side, key=int) == side[0] for side in sides)
