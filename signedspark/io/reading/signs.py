"""From the many ways of writing a sign to a weight."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.io.reading.cells import distinct_texts, spelled_out
from signedspark.io.reading.numerals import as_numbers, fold, is_number, number_of
from signedspark.io.reading.options import ReadOptions
from signedspark.io.reading.rules import SignRule, sign_rule
from signedspark.io.reading.words import word_amount, word_weight
from signedspark.tables.buffers import from_numpy, to_numpy

OTHER_CODE = -1
"""Stands, among a column's codes, for every known value but the numbers 0, 1 and 2."""


class Weights(NamedTuple):
    """A parsed column of signs."""

    weight: np.ndarray  # 0 where unknown, NaN where unreadable.
    codes: frozenset[int]  # Which of 0, 1, 2 and OTHER_CODE occur.
    uncovered: int = 0  # Numbers that are unknown because no comparison covers them.


def read_signs(column: pa.Array, options: ReadOptions, decimal: str = ".") -> Weights:
    """The weight of each value. Python sees each distinct value once, and plain numbers never.

    >>> read_signs(pa.array(["+", "Repression", "-2.5", "", "maybe"]), ReadOptions()).weight
    array([ 1. , -1. , -2.5,  0. ,  nan])
    >>> read_signs(pa.array([5, 3, 1]), ReadOptions(positive=">=4", negative="<=2")).weight
    array([ 1.,  0., -1.])
    """
    rule = sign_rule(options)
    numbers = None if rule.lists_words else as_numbers(column, decimal, exact=bool(rule.cases))
    if numbers is not None:
        if pa.types.is_integer(column.type) and not column.null_count and not rule.cases:
            return Weights(numbers, _codes(numbers))
        return _weigh(numbers, rule)
    numbers, words = _read_text(column, decimal, lambda word: _listed_or_known(word, rule))
    weight, codes, uncovered = _weigh(numbers, rule)
    codes |= {OTHER_CODE} if (np.abs(words) > 0).any() else set()
    return Weights(weight + words, codes, uncovered)


def read_difference(
    column: pa.Array, against: pa.Array, options: ReadOptions, decimal: str = "."
) -> Weights:
    """The weights of one column less another. A missing side counts for 0, and two are unknown.

    >>> read_difference(pa.array([3, 1]), pa.array(["", "true"]), ReadOptions()).weight
    array([3., 0.])
    """
    sides = np.stack([_amounts(side, decimal) for side in (column, against)])
    plus, minus = np.where(np.isfinite(sides), sides, 0.0)
    numbers = np.where(np.isnan(sides).all(axis=0), np.nan, plus - minus)
    numbers[np.isinf(sides).any(axis=0)] = np.inf
    return _weigh(numbers, sign_rule(options))._replace(codes=frozenset({OTHER_CODE}))


def is_sign(text: str, options: ReadOptions) -> bool:
    """Whether a cell is not blank and reads as a sign or as any number."""
    return bool(text.strip()) and (is_number(text) or not math.isnan(weight_of(text, options)))


def weight_of(text: str, options: ReadOptions) -> float:
    """The weight that one value stands for: 0 if unknown, NaN if it is not a sign."""
    rule, number = sign_rule(options), number_of(text)
    if math.isnan(number):
        return _listed_or_known(fold(text), rule)
    rest = number if rule.rest is None else rule.rest
    return next((case.weight for case in rule.cases if case.covers(number)), rest)


def _listed_or_known(word: str, rule: SignRule) -> float:
    return rule.listed[word] if word in rule.listed else word_weight(word)


def _weigh(numbers: np.ndarray, rule: SignRule) -> Weights:
    """Numbers by the user's rule. NaN is a missing one, and infinity an unreadable one."""
    weight, uncovered = np.nan_to_num(numbers, nan=0.0, posinf=np.nan, neginf=np.nan), 0
    if rule.cases:
        left = np.isfinite(numbers)
        for case in rule.cases:
            covered = left & case.covers(numbers)
            weight[covered] = case.weight
            left &= ~covered
        if rule.rest is not None:
            weight[left] = rule.rest
            uncovered = int(np.count_nonzero(left)) if rule.rest == 0 else 0
    return Weights(weight, _codes(numbers), uncovered)


def _amounts(column: pa.Array, decimal: str) -> np.ndarray:
    if (numbers := as_numbers(column, decimal, exact=True)) is not None:
        return numbers
    numbers, words = _read_text(column, decimal, word_amount)
    return np.where(np.isnan(numbers), words, numbers)


def _read_text(
    column: pa.Array, decimal: str, read_word: Callable[[str], float]
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's number or NaN, and the value of its word or 0."""
    try:
        written = column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        written = spelled_out(column.to_pylist())
    encoded = distinct_texts(written)
    texts = encoded.dictionary
    numbers, words = np.full(len(texts), np.nan), np.zeros(len(texts))
    # One NA among a million decimals must not slow them all.
    plain = pc.match_substring_regex(texts, rf"^-?[0-9]{{1,30}}([{decimal}][0-9]+)?$")
    digits = pc.replace_substring(texts.filter(plain), ",", ".")
    numbers[to_numpy(pc.indices_nonzero(plain))] = to_numpy(digits.cast(pa.float64()))
    others = np.flatnonzero(np.isnan(numbers))
    for at, text in zip(others, texts.take(from_numpy(others)).to_pylist(), strict=True):
        numbers[at] = number_of(text, decimal)
        words[at] = read_word(fold(text)) if math.isnan(numbers[at]) else 0.0
    rows = to_numpy(encoded.indices)
    return numbers[rows], words[rows]


def _codes(numbers: np.ndarray) -> frozenset[int]:
    if (numbers < 0).any():
        return frozenset({OTHER_CODE})
    counts = {code: np.count_nonzero(numbers == code) for code in (0, 1, 2)}
    counts[OTHER_CODE] = np.count_nonzero(np.isfinite(numbers)) - sum(counts.values())
    return frozenset(code for code, count in counts.items() if count)
