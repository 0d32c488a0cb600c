"""What ``--positive``, ``--negative`` and ``--unknown`` say, in a form that both engines apply."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from signedspark.errors import InputError
from signedspark.io.reading.numerals import fold, is_number, number_of
from signedspark.io.reading.options import ReadOptions

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Case(NamedTuple):
    """A comparison such as ``>=4``, and the weight of the numbers that satisfy it."""

    compare: Callable[[Any, float], Any]
    bound: float
    weight: float

    def covers(self, numbers: Any) -> Any:
        """Whether it covers a number, each of an array, or each of a Spark column."""
        return self.compare(numbers, self.bound)


class SignRule(NamedTuple):
    """The user's mapping from the values of the sign column to weights."""

    listed: dict[str | float, float]  # Numbers are keyed by value, so that 1 matches 1.0.
    cases: tuple[Case, ...]  # The first that covers a number decides.
    rest: float | None  # Of other numbers: 0 is unknown, NaN a bad row, and None their own.
    lists_words: bool  # Then even a blank or "inf" among numbers may have a meaning.


@lru_cache(maxsize=8)
def sign_rule(options: ReadOptions) -> SignRule:
    """Listed values come before comparisons, and a side left unsaid keeps its side of zero."""
    listed: dict[str | float, float] = {}
    compared: list[Case] = []
    groups = ((options.positive, 1.0), (options.negative, -1.0), (options.unknown, 0.0))
    for values, weight in groups:
        for value in values:
            compared += _comparison(value, weight)
            key = number_of(value) if is_number(value) else fold(value)
            if listed.setdefault(key, weight) != weight or _overlap(compared):
                raise InputError(
                    f"more than one of --positive, --negative and --unknown covers {value!r}"
                )
    exact = [Case(operator.eq, key, w) for key, w in listed.items() if isinstance(key, float)]
    words = len(listed) > len(exact) + len(compared)
    cases, rest = [*exact, *compared], None
    if any(case.weight for case in compared):
        cases += [Case(operator.gt, 0.0, 1.0)] * (not options.positive)
        cases += [Case(operator.lt, 0.0, -1.0)] * (not options.negative)
        rest = 0.0
    elif exact and options.positive and options.negative:
        # Once both signs have numeric codes, a third number is neither of them.
        cases, rest = [*cases, Case(operator.eq, 0.0, 0.0)], math.nan
    return SignRule(listed, tuple(cases), rest, words)


def without_comparisons(options: ReadOptions) -> ReadOptions:
    """The options for a table that is not on the scale of these."""
    positive, negative, unknown = (
        tuple(value for value in values if not _comparison(value, 0.0))
        for values in (options.positive, options.negative, options.unknown)
    )
    return replace(options, positive=positive, negative=negative, unknown=unknown)


def _comparison(value: str, weight: float) -> list[Case]:
    match = re.fullmatch(r"([<>=!≤≥][<>= ]*)(.+)", value)
    if match is None or not is_number(match[2]):
        return []
    if match[1].strip() not in _COMPARISONS:
        raise InputError(
            f"{value!r} is no comparison; give --positive or --negative one of <, <=, > and >= "
            "before a number, as in '>=4'"
        )
    return [Case(_COMPARISONS[match[1].strip()], number_of(match[2]), weight)]


def _overlap(cases: list[Case]) -> bool:
    """Two rays that meet do so at a bound, or just beside one."""
    near = (math.nextafter(c.bound, to) for c in cases for to in (-math.inf, c.bound, math.inf))
    return any(len({case.weight for case in cases if case.covers(x)}) > 1 for x in near)
