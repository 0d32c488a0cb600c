"""Which columns are the ends, going by their values, where the header does not say."""

from __future__ import annotations

import itertools
import statistics
from collections.abc import Sequence

from signedspark.io.reading.head import Head
from signedspark.io.reading.names import is_item_name
from signedspark.io.reading.numerals import is_number, number_of
from signedspark.io.reading.sample import SAMPLE_ROWS

Pair = tuple[int, int]

_FEWEST_ROWS = 5
_WORDS_OF_PROSE = 4
_LARGEST_CELL = 100  # Negative ids, and ids with a point such as 250.01, are larger.


def are_cells(values: Sequence[str]) -> bool:
    """Whether values are those of a matrix: small numbers, some of them negative or fractions."""
    numbers = [number_of(value) for value in values if is_number(value)]
    odd = any(number < 0 or number % 1 for number in numbers)
    return odd and 2 * len(numbers) > len(values) and max(map(abs, numbers)) <= _LARGEST_CELL


def likely_ends(table: Head, usual: Pair, free: Sequence[int]) -> list[Pair]:
    """The ``usual`` pair, unless the rows speak against it. Then those of the ``free`` columns that
    they speak for, which may be none or several.
    """
    if len(table.cells[usual[0]]) < _FEWEST_ROWS or table.share_ids(*usual):
        return [usual]
    is_renaming = _renames(table, *usual) and not _is_unique(table, usual[0])
    is_certain = is_renaming or any(_is_prose(table, it) or _names_rows(table, it) for it in usual)
    if not (is_certain or any(_is_unique(table, it) for it in usual)):
        return [usual]

    fit = [it for it in free if _may_hold_ids(table, it)]
    fit = [
        it for it in fit if not any(_renames(table, before, it) for before in fit if before < it)
    ]
    pairs = [it for it in itertools.combinations(fit, 2) if _lists_edges(table, it)]
    repeating = [it for it in pairs if not any(_is_unique(table, end) for end in it)]
    if sharing := [it for it in pairs if table.share_ids(*it) and (is_certain or it in repeating)]:
        return sharing
    if not is_certain:  # A file that is sorted by one end may start without repeating the other.
        return [usual, *repeating] if _is_whole(table) else [usual]
    pairs = repeating or pairs
    if not pairs and not all(_is_unique(table, it) for it in usual):
        return [usual]  # As in a list of each node's one parent.
    return [it[::-1] if is_item_name(table.names[it[0]]) else it for it in pairs]


def _is_whole(table: Head) -> bool:
    return len(table.cells[0]) < SAMPLE_ROWS // 2


def _is_unique(table: Head, column: int) -> bool:
    return len(set(table.sample[column])) == len(table.cells[column])


def _names_rows(table: Head, column: int) -> bool:
    """Whether it counts up from row to row, as the ids of trades do."""
    numbers = list(map(number_of, table.cells[column]))
    return all(later - earlier == 1 for earlier, later in itertools.pairwise(numbers))


def _is_prose(table: Head, column: int) -> bool:
    words = [len(value.split()) for value in table.sample[column]]
    return _is_unique(table, column) and statistics.median(words) >= _WORDS_OF_PROSE


def _renames(table: Head, one: int, other: int) -> bool:
    """Whether each value of either column always goes with the same value of the other."""
    first, second = table.cells[one], table.cells[other]
    same = len(set(first)) == len(set(second)) == len(set(zip(first, second, strict=True)))
    return same and not table.share_ids(one, other)


def _may_hold_ids(table: Head, column: int) -> bool:
    values = table.sample[column]
    is_full = len(values) == len(table.cells[column])
    is_flag = {value.casefold() for value in values} <= {"true", "false"}
    is_other = are_cells(values) or table.holds_dates(column) or _is_prose(table, column)
    return is_full and not (is_flag or is_other or _names_rows(table, column))


def _lists_edges(table: Head, pair: Pair) -> bool:
    """An end and some property of the other, such as its country, repeat their pairs."""
    rows = list(zip(*(table.cells[end] for end in pair), strict=True))
    return 2 * len(set(rows)) > len(rows)
