"""Times and attributes as floats.

A cell's value depends on that cell alone, and not on its type, its batch or its format. So both
engines agree, and a model that was fitted to CSV can score Parquet.
"""

from __future__ import annotations

import math
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.io.reading.cells import distinct_texts
from signedspark.io.reading.ids import read_ids
from signedspark.io.reading.numerals import as_numbers, number_of
from signedspark.io.reading.times import ISO_DATE, typed_seconds, written_seconds
from signedspark.io.reading.words import MISSING
from signedspark.tables.buffers import from_numpy, from_strings, to_numpy, with_nulls
from signedspark.tables.context import FIRST_CATEGORY
from signedspark.tables.ids import hashes

_FAILED = "nat #div/0! #value! #ref! #name? #num! #null!"  # From pandas and from spreadsheets.
_WORDS = dict.fromkeys(["", *MISSING.split(), *_FAILED.split()], math.nan)
_WORDS |= {"true": 1.0, "false": 0.0}
_WORDS |= {s + word: float(s + word) for s in ("", "+", "-") for word in ("inf", "infinity", "nan")}
_PLAIN = r"^-?[0-9]+([{0}][0-9]+)?([eE][+-]?[0-9]+)?$"
_NO_LETTERS = r"^\PL*\p{Nd}\PL*([eE][+-]?[0-9]+)?$"
_LARGEST = FIRST_CATEGORY / 2
_HASH_BITS = 52


class Times(NamedTuple):
    """A parsed column of times."""

    seconds: np.ndarray  # NaN where missing or unreadable.
    unreadable: np.ndarray
    forms: frozenset[str]  # Which of "numbers" and "dates" occur.


class _Values(NamedTuple):
    number: np.ndarray  # NaN where missing or a category. A date has its whole seconds here.
    fraction: np.ndarray  # Of a second.
    is_date: np.ndarray
    category: np.ndarray  # Its code, or 0.


def read_attribute(column: pa.Array, name: str, decimal: str = ".") -> pa.Array:
    """A column of any plain type, coded as :mod:`signedspark.tables.context` says.

    >>> *others, red = read_attribute(pa.array(["2.5", "NA", "True", "1970-01-02", "red"]), "x")
    >>> [value.as_py() for value in others], red.as_py() >= FIRST_CATEGORY
    ([2.5, None, 1.0, 86400.0], True)
    """
    values = _read(column, name, decimal)
    number = np.clip(values.number + values.fraction, -_LARGEST, _LARGEST)
    return with_nulls(np.where(values.category > 0, values.category, number))


def forms_of(attribute: pa.Array) -> tuple[bool, bool]:
    """Whether a coded attribute has any number, and any category."""
    values = to_numpy(attribute, np.nan)
    return bool((values < FIRST_CATEGORY).any()), bool((values >= FIRST_CATEGORY).any())


def read_times(column: pa.Array, name: str, decimal: str = ".") -> Times:
    """Numbers as they are, and dates as seconds since 1970."""
    values = _read(column, name, decimal)
    known = np.isfinite(values.number)
    forms = {"dates": known & values.is_date, "numbers": known & ~values.is_date}
    return Times(
        np.where(known, values.number + values.fraction, np.nan),
        (values.category > 0) | np.isinf(values.number),
        frozenset(form for form, rows in forms.items() if rows.any()),
    )


def rounding_errors(column: pa.Array, seconds: np.ndarray, decimal: str = ".") -> np.ndarray:
    """What :func:`read_times` lost of each time, which orders those that it made equal."""
    values = _read(column, "", decimal)
    lost = np.nan_to_num(values.number - seconds + values.fraction, posinf=0, neginf=0)
    is_decimal = pa.types.is_decimal(column.type)
    rows = np.flatnonzero(np.abs(seconds) >= (0 if is_decimal else 2**53))
    if pa.types.is_signed_integer(column.type):
        lost[rows] = to_numpy(column)[rows] - np.minimum(seconds[rows], 2**63 - 1024).astype(int)
        lost[seconds == 2**63] -= 1024  # The one float that no int64 reaches.
    elif len(rows) and not pa.types.is_floating(column.type):
        texts = column.take(from_numpy(rows)).cast(pa.string()).to_pylist()
        for row, text in zip(rows, texts, strict=True):
            if is_decimal or text.removeprefix("-").isdecimal():
                lost[row] = Decimal(text) - Decimal(seconds[row])
    return lost


def _read(column: pa.Array, name: str, decimal: str) -> _Values:
    count = len(column)
    values = _Values(
        np.full(count, np.nan), np.zeros(count), np.zeros(count, bool), np.zeros(count)
    )
    if pa.types.is_temporal(column.type) and not pa.types.is_interval(column.type):
        values.number[:], values.fraction[:] = typed_seconds(column)
        values.is_date[:] = True
    elif (numbers := as_numbers(column, decimal, exact=True)) is not None:
        values.number[:] = numbers
    else:
        try:
            text = column.cast(pa.string())
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise InputError(
                f"column {name} holds {column.type}, not numbers, dates or text; convert it, or "
                "leave it out"
            ) from None
        encoded = distinct_texts(text)
        distinct = _read_texts(pc.utf8_trim_whitespace(encoded.dictionary), name, decimal)
        return _Values(*(part[to_numpy(encoded.indices)] for part in distinct))
    return values


def _read_texts(texts: pa.Array, name: str, decimal: str) -> _Values:
    """Each rule takes its texts from those that are left. Python sees only unusual numbers."""
    word = to_numpy(pc.index_in(pc.utf8_lower(texts), from_strings(list(_WORDS))), null=-1)
    number, fraction = np.array([*_WORDS.values(), np.nan])[word], np.zeros(len(texts))
    is_date, left = np.zeros(len(texts), bool), word < 0

    def matching(pattern: str) -> tuple[np.ndarray, pa.Array]:
        rows = np.flatnonzero(left & np.isnan(number))
        some = texts.take(from_numpy(rows))
        matches = pc.match_substring_regex(some, pattern)
        return rows[to_numpy(pc.indices_nonzero(matches))], some.filter(matches)

    rows, plain = matching(_PLAIN.format(decimal))
    number[rows] = to_numpy(pc.replace_substring(plain, ",", ".").cast(pa.float64()))
    rows, dates = matching(ISO_DATE)
    (number[rows], fraction[rows]), is_date[rows] = written_seconds(dates), True
    rows, others = matching(_NO_LETTERS)
    number[rows] = [number_of(text, decimal) for text in others.to_pylist()]

    rows, names = matching("")
    category = np.zeros(len(texts))
    if len(rows):
        bits = hashes(read_ids(names, name).ids) >> np.uint64(64 - _HASH_BITS)
        category[rows] = FIRST_CATEGORY * (1 + bits * 2.0**-_HASH_BITS)
    return _Values(number, fraction, is_date, category)
