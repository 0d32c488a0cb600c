"""Compare a row with the rest of a sample, to tell titles and headers from data."""

from __future__ import annotations

import re
from collections.abc import Sequence

from signedspark.io.reading.names import has_names, is_known_name, simplify
from signedspark.io.reading.numerals import counts_from, is_number
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.sample import Row, usual_width
from signedspark.io.reading.signs import is_sign, weight_of
from signedspark.io.sheets import PLAN_PREFIX

_ROWS_COMPARED = 40
_COLUMNS_COMPARED = 12
_CERTAIN_NAMES = ({"src", "dst"}, {"source", "target"}, {"queryid"})


def is_integer(text: str) -> bool:
    """Whether text is an integer that fits 64 bits with room to spare."""
    return bool(re.fullmatch("-?[0-9]{1,18}", text))


def is_header(row: Row, others: Sequence[Row], request: Request, *, moved: bool) -> bool:
    """Whether a row with the usual names is the header, and not prose or an edge.

    Nodes may be called "from" and "to"; but then they have a sign, or come up again. More is
    asked of a row that has ``moved`` below some edges.
    """
    width, fields = usual_width(others or [row]), row.fields
    known = [is_known_name(field) for field in fields]
    if len(fields) < min(width, 2) or (len(fields) != width and _has_rival(row, others, request)):
        return False
    third = "".join(fields[2:3])
    if is_number(third) or (not third.isalpha() and abs(weight_of(third, request.options)) > 0):
        return False
    spaced = row.text.split() == fields and "\t" not in row.text
    if spaced and not all(known) and (len(fields) > width or ("from" in fields and not known[0])):
        return False  # A title such as "Votes from one editor to another".
    if any(names <= set(map(simplify, fields)) for names in _CERTAIN_NAMES):
        return True
    if moved:
        return len(fields) > 2 and all(known) and not recurs(row, others)
    return any(known[2:]) or not recurs(row, others)


def is_data(row: Row, table: Sequence[Row], options: ReadOptions) -> bool:
    """Whether a row above a header is like those of the table."""
    if len(row.fields) != usual_width(table) or sum(map(bool, row.fields)) < 2:
        return False
    below = [other for other in table if other.line > row.line] or table
    valued = [row.fields[column] for column in _valued_columns(below, len(row.fields), options)]
    if any(valued):
        return all(is_sign(value, options) for value in valued if value)
    return recurs(row, table) or bool(re.match(PLAN_PREFIX + "|s-[a-z2-7]{8}", row.fields[0]))


def is_title(row: Row, rows: Sequence[Row], width: int, options: ReadOptions) -> bool:
    """Whether a row has another shape than the table, and is not merely a damaged edge."""
    fields, filled = row.fields, [field for field in row.fields if field]
    if width < 2 or (len(filled) > 1 and len(fields) == width) or has_row_names(row, rows):
        return False
    if all(map(is_integer, filled)):
        return len(fields) < width or (width == 2 and len(fields) == 3 and fields[0] == fields[1])
    seen = {field for other in rows if len(other.fields) == width for field in other.fields[:3]}
    seen -= {""} | (set(fields) if len(fields) == width and not recurs(row, rows) else set())
    signed = len(fields) > width > 2 and is_sign(fields[2], options)
    return not (signed or fields[0] in seen or fields[-1] in seen)


def has_row_names(header: Row, rows: Sequence[Row]) -> bool:
    """R gives each row a name, and the column of names no heading."""
    body = [row for row in rows if row.line > header.line]
    if not body or any(len(row.fields) != len(header.fields) + 1 for row in body):
        return False
    first = [row.fields[0] for row in body]
    quoted = all(row.text.startswith('"') for row in (header, *body))
    numbered = counts_from(first, 1)
    distinct = len(set(first)) == len(first) and any(row.fields[-1] for row in body)
    named = len(header.fields) > 1 and not any(map(is_number, header.fields))
    return distinct and named and (quoted or (numbered and any(map(is_known_name, header.fields))))


def stands_out(first: Row, rest: Sequence[Row], options: ReadOptions) -> bool:
    """Whether a first row of unfamiliar names is unlike the rows below it."""
    fields = first.fields
    if has_row_names(first, rest) or fields[:3] == ["", "0", "1"]:  # From R, and from pandas.
        return True
    if recurs(first, rest) or any(map(is_number, fields[:3])):
        return False
    if len(fields) > 2 and is_sign(fields[2], options):
        # "trust" is a heading above numbers, and a sign above other words.
        numbers = [is_number(row.fields[2]) for row in rest if any(row.fields[2:3])]
        return bool(numbers) and all(numbers) and fields[2].isalpha() and is_known_name(fields[2])
    valued = _valued_columns(rest, len(fields), options) if rest else []
    words = {column for column in valued if fields[column] and not is_sign(fields[column], options)}
    known = sum(len(field) > 1 and is_known_name(field) for field in fields)
    return {0, 1} <= words or max(words, default=0) > 1 or known > 1


def may_be_header(first: Row, rest: Sequence[Row], options: ReadOptions) -> bool:
    """Whether nothing shows that the first row is an edge."""
    if first.fields == ["0", "1", "2"]:  # pandas numbers the columns that have no names.
        return all(row.fields[2:] != ["2"] for row in rest)
    valued = any(map(is_number, first.fields)) or any(is_sign(f, options) for f in first.fields[2:])
    return bool(rest) and not valued and not recurs(first, rest)


def _has_rival(row: Row, others: Sequence[Row], request: Request) -> bool:
    """Whether a later row, of the table's width, has the names too."""
    width = usual_width(others or [row])
    later = [other for other in others if other.line > row.line and len(other.fields) == width]
    return any(has_names(other.fields, request) for other in later[:_ROWS_COMPARED])


def recurs(row: Row, others: Sequence[Row]) -> bool:
    """Whether one of the first two fields is an id in another row of the same width."""
    same = [other for other in others if other is not row and len(other.fields) == len(row.fields)]
    seen = {field for other in same if other.fields != row.fields for field in other.fields[:2]}
    return any(field and field in seen for field in row.fields[:2])


def _valued_columns(rows: Sequence[Row], width: int, options: ReadOptions) -> list[int]:
    """The columns, among the first few, that mostly hold numbers or signs."""
    valued = []
    for column in range(min(width, _COLUMNS_COMPARED)):
        cells = ("".join(row.fields[column : column + 1]) for row in rows[:_ROWS_COMPARED])
        signs = [is_sign(cell, options) for cell in cells if cell]
        if 2 * sum(signs) > len(signs):
            valued.append(column)
    return valued
