"""How a text file is laid out, judged once from its first block."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from signedspark.errors import InputError
from signedspark.io.columns import Columns, choose_columns, is_sign
from signedspark.io.header import Preamble, find_preamble, is_integer
from signedspark.io.options import SEPARATORS, Request
from signedspark.io.sample import Row, choose_separator, first_lines, sample_rows, usual_width

_TITLES_REPORTED = 10


class Layout(NamedTuple):
    """All that is needed to parse any block of a file's lines, on any machine."""

    source: str
    format: str  # "delimited", "matrix" or "jsonl".
    columns: Columns
    separator: str = ""
    skip_lines: int = 0
    header: bool = False
    decimal: str = "."
    integer_ids: bool = False  # In the sample. Then "#1 2" is an edge commented out.
    titles: tuple[Row, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def escaped(self) -> bool:
        """Whether the header is one that we write, so that apostrophes guard formulas."""
        names = set(self.columns.names)
        return {"src", "dst"} <= names or {"id", "cluster"} <= names

    def describe(self) -> dict[str, Any]:
        """The layout, for the report."""
        if self.format == "jsonl":
            return {}
        words = {separator: word for word, separator in SEPARATORS.items()}
        return {
            "separator": words.get(self.separator, self.separator),
            "header": self.header,
            "decimal": self.decimal,
            "lines_above_edges": self.skip_lines,
            "titles": [row.text[:200] for row in self.titles[:_TITLES_REPORTED]],
        }

    def check_counts(self, rows: int) -> list[str]:
        """A warning if what passed for a line of counts does not count the rows."""
        counted = [row for row in self.titles if len(row.fields) > 1 and _all_integers(row)]
        return [
            f"{self.source} line {row.line} ({row.text!r}) was taken for counts, but the file has "
            f"{rows:,} rows; check that it is whole, and that this line is not an edge"
            for row in counted
            if str(rows) not in row.fields
        ]


def sniff(
    source: str,
    block: bytes,
    request: Request,
    count_rows: Callable[[str], int | None] = lambda separator: None,
) -> Layout | None:
    """The layout of delimited text, or None if it holds no rows.

    ``count_rows`` counts the whole file's records; it is called only to confirm a line of counts.

    >>> from signedspark.io.options import ReadOptions
    >>> layout = sniff("x", b"My network\\n\\nWeight;To;From\\n0,5;a;b\\n", Request(ReadOptions()))
    >>> layout.separator, layout.skip_lines, layout.decimal, layout.columns.src
    (';', 3, ',', 2)
    """
    lines, separator = first_lines(block), request.options.sep
    if lines and (hint := re.match(rb'"?sep=([^"\r\n\x80-\xff])"?[,;\t]*[\r\n]', lines[0])):
        lines[0], separator = b"\n", separator or hint[1].decode()  # Excel's hint.
    else:
        hint = None
    head = b"".join(lines)
    separator = separator or choose_separator(head, source, request.options)
    rows = sample_rows(head, separator, source)
    if not rows:
        return None
    whole = len(head) + 16 >= len(block)
    if matrix := _as_matrix(source, rows, separator, request, whole):
        return matrix
    top = find_preamble(source, lines, rows, separator, request, lambda: count_rows(separator))
    if not top.body and whole and not request.answers:
        return None
    sample = _by_column(top)
    _refuse_bare_matrix(source, top, sample, request)
    columns = choose_columns(source, top.names, sample, request)
    ids = [*sample[columns.src], *sample[columns.dst]]
    return Layout(
        source,
        "delimited",
        columns,
        separator,
        skip_lines=max(top.skip_lines, 1 if hint else 0),
        header=top.names is not None,
        decimal=_decimal_mark([] if columns.sign is None else sample[columns.sign], separator),
        integer_ids=bool(ids) and all(map(is_integer, ids)),
        titles=tuple(top.titles),
        warnings=(*top.warnings, *_doubts(source, top, columns)),
    )


def _all_integers(row: Row) -> bool:
    return all(map(is_integer, row.fields))


def _by_column(top: Preamble) -> list[list[str]]:
    if top.names is not None:
        width = len(top.names)
    else:
        width = usual_width(top.body)
        while width > 3 and not any("".join(row.fields[width - 1 :]) for row in top.body):
            width -= 1
    rows = [row.fields for row in top.body if len(row.fields) >= width] or [
        row.fields + [""] * width for row in top.body
    ]
    return [[fields[column] for fields in rows] for column in range(width)]


def _doubts(source: str, top: Preamble, columns: Columns) -> list[str]:
    """A header with no familiar name might be an edge with an unreadable sign."""
    if top.names is None or not top.guessed:
        return []
    return [
        f"{source} line {top.skip_lines} ({', '.join(columns.names)[:80]}) was taken for the "
        "header; if it is an edge, pass --no-header"
    ]


def _decimal_mark(values: Sequence[str], separator: str) -> str:
    """The decimal mark that the values show. Only ``1,234`` and ``1.234`` can be either."""
    marks = {
        match[1]
        for value in values
        if (match := re.search(r"([.,])[0-9]+\W?$", value))
        and not re.fullmatch(r"\W?[1-9][0-9]{0,2}[.,][0-9]{3}\W?", value)
    }
    if marks:
        return "," if marks == {","} else "."
    return (
        ","
        if separator == ";"
        and not any("." in value for value in values)
        and any("," in value for value in values)
        else "."
    )


def _as_matrix(
    source: str, rows: list[Row], separator: str, request: Request, whole: bool
) -> Layout | None:
    """The layout of a square table whose rows are headed by the names of its columns."""
    options = request.options
    if request.answers or any(c is not None for c in (options.src, options.dst, options.sign)):
        return None
    width = usual_width(rows)
    first = next((i for i, row in enumerate(rows) if sum(map(bool, row.fields)) > 1), None)
    if first is None or width < 3 or len(rows) - first < 3:
        return None
    header, body = rows[first], rows[first + 1 :]
    cornered = len(header.fields) >= width
    names = header.fields[cornered:]
    names = names[:-1] if not names[-1] else names
    heads = [row.fields[0] for row in body]
    if len(set(heads)) < len(heads) or not set(heads) <= set(names):
        return None
    numbers = all(map(is_integer, names))
    if numbers and (
        (cornered and is_integer(header.fields[0])) or (whole and len(heads) < len(names))
    ):
        return None
    cells = [cell for row in body[:20] for cell in row.fields[1:50] if cell]
    if sum(is_sign(cell, options) for cell in cells) <= len(cells) / 2:
        return None
    columns = Columns(("", *names), 0, 0, 0)
    decimal = _decimal_mark(cells, separator)
    titles = tuple(rows[:first])
    return Layout(
        source, "matrix", columns, separator, header.last_line, True, decimal, titles=titles
    )


def _refuse_bare_matrix(
    source: str, top: Preamble, sample: list[list[str]], request: Request
) -> None:
    """Read as edges, a matrix would give a small wrong graph and no error."""
    if request.options.src is not None or len(sample) < 3 or len(top.body) < 3:
        return
    if top.names is None:
        rows = [row.fields for row in top.body]
        square = len(rows) == len(sample) or len(rows) < len(sample) > 20
        diagonal = {row[i] for i, row in enumerate(rows) if i < len(row)}
        numeric = all(is_sign(value, request.options) for row in rows for value in row[:20])
        if not (
            square
            and numeric
            and len(diagonal) == 1
            and diagonal <= {"0", "0.0", "1", "1.0", "0.000000000000000000e+00"}
        ):
            return
        if len(sample) == 3 and diagonal == {"1"}:
            return
    elif len(sample) < 4 or not {*sample[1], *sample[2]} <= {"", "0", "1", "-1"} or top.names[0]:
        return
    elif not top.guessed and "-1" not in {*sample[1], *sample[2]}:
        return
    raise InputError(
        f"{source} looks like a matrix, which needs the same node names above its columns and "
        "before its rows; if it is a list of edges, pass --src and --dst"
    )
