"""From the many ways of writing a sign to a weight."""

from __future__ import annotations

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.reading.options import ReadOptions
from signedspark.tables.buffers import blank_to_null, from_numpy, from_strings, to_numpy

_POSITIVE = """+ pos positive plus true t yes y trust trusts trusted friend friends friendly ally
    allies alliance like likes agree agrees support supports activation activate activates
    activated activating activator stimulation stimulates induces promotes up upregulates
    upregulation up-regulates up-regulation -> -->"""
_NEGATIVE = """- neg negative minus false f no n distrust distrusts distrusted mistrust foe foes
    enemy enemies hostile dislike dislikes disagree disagrees oppose opposes repression repress
    represses repressed repressing repressor inhibition inhibit inhibits inhibited inhibiting
    inhibitor suppression suppresses down downregulates downregulation down-regulates
    down-regulation -| --|"""
_UNKNOWN = r"? na n/a #n/a <na> nan null none unknown unsure neutral \n"
_WORDS = {
    word: weight
    for words, weight in ((_POSITIVE, 1.0), (_NEGATIVE, -1.0), (_UNKNOWN, 0.0))
    for word in words.split()
} | {"": 0.0}

_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_LONGEST_NUMBER = 400
_PLAIN_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?"
_LOCAL_NUMBERS = (  # A pattern, its thousands marks, its decimal mark.
    (r"[+-]?[0-9]*,[0-9]+(e[+-]?[0-9]{1,3})?", "", ","),
    (r"[+-]?[0-9]{1,3}(,[0-9]{3})+(\.[0-9]+)?", ",", "."),
    (r"[+-]?[0-9]{1,3}([. '][0-9]{3})+(,[0-9]+)?", ". '", ","),
    (r"[+-]?[0-9]{1,3}([ '][0-9]{3})+\.[0-9]+", " '", "."),
)

OTHER_CODE = -1
"""Stands, among a column's codes, for every known value but the numbers 0, 1 and 2."""


class Weights(NamedTuple):
    """A column of signs, read."""

    weight: np.ndarray  # 0 where unknown, NaN where unreadable.
    codes: frozenset[int]  # Which of 0, 1, 2 and OTHER_CODE occur.


def read_signs(column: pa.Array, options: ReadOptions, decimal: str = ".") -> Weights:
    """The weight of each value. Python sees each distinct value once, and plain numbers never.

    >>> read_signs(pa.array(["+", "Repression", "-2.5", "", "maybe"]), ReadOptions()).weight
    array([ 1. , -1. , -2.5,  0. ,  nan])
    """
    if not options.maps_signs and (numbers := _as_numbers(column, decimal)) is not None:
        codes = _codes(numbers)
        if pa.types.is_integer(column.type) and not column.null_count:
            return Weights(numbers, codes)
        return Weights(np.nan_to_num(numbers, nan=0.0, posinf=np.nan, neginf=np.nan), codes)
    encoded = pc.fill_null(_as_text(column), from_strings([""])[0]).dictionary_encode()
    weights, numbers = _read_distinct(encoded.dictionary, options, decimal)
    numbers[np.isnan(numbers) & (np.abs(weights) > 0)] = OTHER_CODE
    return Weights(weights[to_numpy(encoded.indices)], _codes(numbers))


def is_number(text: str) -> bool:
    """Whether a cell holds a number."""
    return not math.isnan(number_of(text))


def is_sign(text: str, options: ReadOptions) -> bool:
    """Whether a cell is not blank and reads as a sign or as any number."""
    return bool(text.strip()) and (is_number(text) or not math.isnan(weight_of(text, options)))


def weight_of(text: str, options: ReadOptions, decimal: str = ".") -> float:
    """The weight that one value stands for: 0 if unknown, NaN if it is not a sign."""
    mapping = sign_mapping(options)
    word, number = _fold(text), number_of(text, decimal)
    for key in (word, number):
        if key in mapping:
            return mapping[key]
    if math.isnan(number):
        return _WORDS.get(word.removesuffix(" activity").removesuffix(" quantity"), math.nan)
    # Once both signs have numeric codes, a third number is neither of them.
    coded = options.positive and options.negative and any(isinstance(k, float) for k in mapping)
    return math.nan if math.isinf(number) or (coded and number != 0) else number


def number_of(text: str, decimal: str = ".") -> float:
    """The number in a cell, however a spreadsheet formats it, or NaN.

    >>> number_of("(1,234.5)"), number_of("1.234,5-", ","), number_of("-0,25")
    (-1234.5, -1234.5, -0.25)
    """
    if text.isascii() and text.removeprefix("-").isdigit():
        return float(text)
    if len(text) > _LONGEST_NUMBER:
        return math.nan
    text = re.sub(r"^\((.+)\)$|^([0-9].*)-$", r"-\1\2", _fold(text))
    text = re.sub(r"^([+-]) ", r"\1", text)
    # 1,234 and 1.234 are thousands only where the other mark is the decimal one.
    thousands = "." if decimal == "," else ","
    if re.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}[{thousands}][0-9]{{3}}", text):
        return float(text.replace(thousands, ""))
    if re.fullmatch(_PLAIN_NUMBER, text):
        return float(text)
    for pattern, marks, point in _LOCAL_NUMBERS:
        if re.fullmatch(pattern, text):
            return float(text.translate(dict.fromkeys(map(ord, marks))).replace(point, "."))
    return math.nan


@lru_cache(maxsize=8)
def sign_mapping(options: ReadOptions) -> dict[str | float, float]:
    """The user's own values, with numbers keyed by value so that 1 matches 1.0."""
    mapping: dict[str | float, float] = {}
    groups = ((options.positive, 1.0), (options.negative, -1.0), (options.unknown, 0.0))
    for values, weight in groups:
        for value in values:
            number = number_of(value)
            if mapping.setdefault(_fold(value) if math.isnan(number) else number, weight) != weight:
                raise InputError(
                    f"{value!r} is given to more than one of --positive, --negative and --unknown"
                )
    return mapping


def _fold(text: str) -> str:
    # People type an apostrophe before + or - to stop a spreadsheet from expecting a formula.
    text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    return text.strip().removeprefix("'").casefold()


def _as_text(column: pa.Array) -> pa.Array:
    try:
        return column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return pa.array([None if v is None else str(v) for v in column.to_pylist()], pa.string())


def _as_numbers(column: pa.Array, decimal: str) -> np.ndarray | None:
    """The column as floats with NaN for nulls, if it holds nothing but plain numbers."""
    kind = column.type
    if pa.types.is_string(kind):
        if decimal == ",":
            if pc.any(pc.match_substring(column, ".")).as_py():
                return None
            column = pc.replace_substring(column, ",", ".")
        column = blank_to_null(column)
        try:
            column[:64].cast(pa.float64())  # A cast is slow to fail, so words fail on a few.
            column = column.cast(pa.float64())
        except pa.ArrowInvalid:
            return None
    elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)):
        return None
    if pa.types.is_float16(kind):  # Older Arrow cannot cast it.
        return column.to_numpy(zero_copy_only=False).astype(np.float64)
    if pa.types.is_integer(kind) and not column.null_count:
        return to_numpy(column).astype(np.float64)
    return to_numpy(column.cast(pa.float64(), safe=False), null=np.nan)


def _read_distinct(
    texts: pa.Array, options: ReadOptions, decimal: str
) -> tuple[np.ndarray, np.ndarray]:
    """Each text's weight and number. One NA among a million decimals must not slow them all."""
    numbers = np.full(len(texts), np.nan)
    if not options.maps_signs:
        plain = pc.match_substring_regex(texts, rf"^-?[0-9]{{1,30}}([{decimal}][0-9]+)?$")
        digits = pc.replace_substring(texts.filter(plain), ",", ".")
        numbers[to_numpy(pc.indices_nonzero(plain))] = to_numpy(digits.cast(pa.float64()))
    weights, others = numbers.copy(), np.flatnonzero(np.isnan(numbers))
    for at, text in zip(others, texts.take(from_numpy(others)).to_pylist(), strict=True):
        weights[at], numbers[at] = weight_of(text, options, decimal), number_of(text, decimal)
    return weights, numbers


def _codes(numbers: np.ndarray) -> frozenset[int]:
    if (numbers < 0).any():
        return frozenset({OTHER_CODE})
    counts = {code: np.count_nonzero(numbers == code) for code in (0, 1, 2)}
    counts[OTHER_CODE] = np.count_nonzero(np.isfinite(numbers)) - sum(counts.values())
    return frozenset(code for code, count in counts.items() if count)
