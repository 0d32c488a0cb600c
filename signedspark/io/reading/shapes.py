"""Detect whether a table is an adjacency matrix, and whether it has row and column labels."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from signedspark.io.reading.ends import WIDEST_BARE_LIST
from signedspark.io.reading.evidence import are_cells
from signedspark.io.reading.names import end_pairs, is_known_name, is_sign_name
from signedspark.io.reading.numerals import counts_from, is_number, number_of
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.signs import is_sign, weight_of

Grid = Sequence[Sequence[str]]

_COMPARED = 30  # Rows and columns.
_LEAST_NUMBERED = 5  # Fewer rising numbers in a row may be an edge.
_TOP_RATING = 10
_NONE, _LIKELY, _MIRRORED = range(3)


class MatrixShape(NamedTuple):
    """The width of a matrix, and its row and column labels."""

    width: int  # In cells.
    names: tuple[str, ...] = ()  # Above the columns.
    has_heads: bool = False  # Whether each row starts with a name.
    corner: str = ""
    aligned: bool = False  # Whether the cells show that row i and column i are one node.


def find_shape(rows: Grid, width: int, request: Request, *, whole: bool) -> MatrixShape | None:
    """The shape of a matrix, from the first rows of a table; None for a list of edges.

    >>> rows = [["a", "0", "1", "-1"], ["b", "1", "0", "0"], ["c", "-1", "0", "0"]]
    >>> find_shape(rows, 4, Request(ReadOptions()), whole=True)[:3]
    (3, (), True)
    """
    options = request.options
    is_list = request.answers or request.nodes or any(it is not None for it in request.roles)
    if is_list or width < 3 or len(rows) < 3:
        return None
    if options.header is not False and (shape := _named_twice(rows, width, options, whole)):
        return shape
    found = []
    for header, has_heads in ((True, False), (False, True), (False, False)):
        body, count = rows[header:], width - has_heads
        names = tuple(rows[0]) if header else ()
        fits = len(body) == count if whole else len(body) <= count
        labelled = _are_labels(names) and _are_labels([row[0] for row in body] * has_heads)
        if fits and labelled and len(names) in (0, count) and options.header in (None, header):
            evidence = _evidence([row[has_heads:] for row in body], count, options)
            if evidence >= (_MIRRORED if _names_roles(names) else _LIKELY):
                found.append((evidence, MatrixShape(count, names, has_heads)))
        if options.bipartite and options.header in (None, header) and labelled:
            margins = [*names, *(row[0] for row in body if has_heads)]
            in_words = not (any(map(is_number, margins)) or _names_roles(names))
            cells = [row[has_heads:] for row in body]
            if in_words and len(names) in (0, count) and _is_oblong(cells, count, options):
                found.append((_NONE, MatrixShape(count, names, has_heads)))
    return max(found, key=lambda each: each[0])[1] if found else None


def respelled(name: str) -> str:
    """A name as R's ``make.names`` leaves it, which ``read.csv`` applies to a header.

    >>> respelled("Elm Park"), respelled("7"), respelled("if")
    ('Elm.Park', 'X7', 'if.')
    """
    name = name if re.match(r"[^\W\d_]|\.(?!\d)", name) else f"X{name}"
    reserved = re.fullmatch("if|else|for|in|next|break|while|function|TRUE|FALSE|NULL|NaN|NA", name)
    return re.sub(r"[^\w.]", ".", name) + "." * bool(reserved)


def _named_twice(rows: Grid, width: int, options: ReadOptions, whole: bool) -> MatrixShape | None:
    has_corner = len(rows[0]) >= width
    corner, names = rows[0][0] * has_corner, tuple(rows[0][has_corner:])
    names = names if names[-1] else names[:-1]
    heads, body = [row[0] for row in rows[1:]], [row[1:] for row in rows[1:]]
    short = len(rows[0]) < width - 1 or len(names) < 2
    if short or is_number(corner) or len(set(heads)) < len(heads):
        return None
    cells = [cell for row in body[:_COMPARED] for cell in row[:_COMPARED] if cell]
    if 2 * sum(is_sign(cell, options) for cell in cells) <= len(cells):
        return None
    evidence = _evidence(body, len(names), options)
    shape = MatrixShape(len(names), names, True, corner, evidence == _MIRRORED)
    numbered = all(map(str.isdecimal, names))
    # pandas numbers the rows and columns of an edge list that has no names, too.
    indexed = not corner and names[:3] == ("0", "1", "2") and len(names) < _COMPARED
    square = not whole or len(heads) == len(names)
    matching = set(map(respelled, heads)) <= set(map(respelled, names))
    if matching and (not numbered or (square and (evidence or not indexed))):
        return shape
    # From here on the names prove nothing, so the corner or the cells must.
    has_ends = end_pairs((corner, *names)) and not (len(names) > 3 and _counts_up(names))
    if has_ends or not (_are_labels(names) and _are_labels(heads)):
        return None
    if (values := _values(body, len(names), options)) is None:
        return None
    if square and evidence and not corner and (_counts_up(names) or _counts_up(heads)):
        shape = shape._replace(aligned=True)
    marked = "\\" in corner or not (corner or any(map(is_number, heads)))
    rising = numbered and len(names) >= _LEAST_NUMBERED and list(names) == sorted(names, key=int)
    doubtful = _names_roles(names) or (numbered and len(names) < 3)
    scaled = len(names) > 2 and abs(values).max() <= _TOP_RATING and not any(map(is_number, heads))
    likely = (
        shape.aligned or (rising and not indexed) or scaled or _mostly_cells(body, values.shape[1])
    )
    return shape if marked or (likely and not doubtful) else None


def _are_labels(fields: Sequence[str]) -> bool:
    whole_numbers = all(field.isdecimal() or not is_number(field) for field in fields)
    return all(fields) and len(set(fields)) == len(fields) and whole_numbers


def _counts_up(labels: Sequence[str]) -> bool:
    """Whether labels are those that pandas and R make up for a side that has none."""
    return counts_from([label.lstrip("VX") for label in labels], 0, 1)


def _names_roles(names: Sequence[str]) -> bool:
    known = [name for name in names if len(name) > 1 and is_known_name(name)]
    roles = any(map(is_sign_name, known)) or 2 * len(known) >= len(names) > 0
    return not _counts_up(names) and (roles or bool(end_pairs(names)))


def _values(body: Grid, width: int, options: ReadOptions) -> np.ndarray | None:
    """The top left cells, if all are signs but those of a diagonal that was crossed out."""
    values = np.zeros((min(len(body), _COMPARED), min(width, _COMPARED)))
    for i, row in enumerate(body[:_COMPARED]):
        for j, cell in enumerate(row[: values.shape[1]]):
            values[i, j] = number_of(cell) if is_number(cell) else weight_of(cell, options)
            if np.isnan(values[i, j]) and i != j:
                return None
    return np.nan_to_num(values)


def _evidence(body: Grid, width: int, options: ReadOptions) -> int:
    """How surely cells are those of a square matrix, and not a few edges."""
    values = _values(body, width, options)
    if values is None or (size := min(values.shape)) < 3:
        return _NONE
    square = values[:size, :size]
    even = set(square.diagonal()) in ({0}, {1})
    symmetric = np.allclose(square, square.T)
    if len(body[0]) < width and not (even and len(body[0]) == 1):
        return _NONE  # Short rows are a triangle only if they end on the diagonal.
    if symmetric and even:
        return _MIRRORED
    clues = symmetric + even + _mostly_cells(body, values.shape[1]) + (size > 3)
    return _LIKELY if clues >= 2 else _NONE


def _is_oblong(body: Grid, width: int, options: ReadOptions) -> bool:
    """Whether cells with no symmetry to show it are a matrix, and not edges among few nodes."""
    if width < 3 or (values := _values(body, width, options)) is None:
        return False
    first = [row[0] for row in body if row and row[0]]
    return _mostly_cells(body, values.shape[1]) and (width > WIDEST_BARE_LIST or are_cells(first))


def _mostly_cells(body: Grid, width: int) -> bool:
    """Whether most columns, and the first two above all, could not be ids."""
    columns = [["".join(row[at : at + 1]) for row in body] for at in range(width)]
    # A narrow table with one value all down a column is the edges of a hub.
    unlike_ids = [_unlike_ids(c) and (len(set(c)) > 1 or width > 3) for c in columns]
    return all(unlike_ids[:2]) and 2 * sum(unlike_ids) > width


def _unlike_ids(column: list[str]) -> bool:
    flags = len(column) > 2 and all(cell in "+-" or number_of(cell) in (0, 1) for cell in column)
    return flags or 4 * column.count("") >= len(column) or are_cells(list(filter(None, column)))
