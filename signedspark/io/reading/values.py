"""Times and attributes as floats.

Given its column's :mod:`kind <signedspark.io.reading.kinds>`, a cell's value depends on that cell
alone, and not on its type, its batch or its format. So both engines agree, and a model that was
fitted to CSV can score Parquet.
"""

from __future__ import annotations

import itertools
import math
from collections import Counter
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.io.reading import dates, numeric_dates
from signedspark.io.reading.cells import distinct_texts, plain
from signedspark.io.reading.ids import read_ids, spelled_alike
from signedspark.io.reading.names import simplify
from signedspark.io.reading.numerals import as_numbers, number_of
from signedspark.io.reading.options import Request
from signedspark.io.reading.times import ISO_DATE, typed_seconds, written_seconds
from signedspark.io.reading.words import MISSING
from signedspark.tables.buffers import from_mask, from_numpy, from_strings, to_numpy, with_nulls
from signedspark.tables.context import FIRST_CATEGORY
from signedspark.tables.ids import hashes

PLAIN, CATEGORIES, DATES, NUMBERS = "plain", "categories", "dates", "numbers"
"""Kinds of column. In a plain one, what is neither a number nor an ISO date is a category.

Dates may also be of one of the ``dates.ORDERS``, or of a ``strptime`` format. Among dates, a number
is a year or a Unix time. The empty kind is one that is still to be settled. Times of the kind
NUMBERS are read as those of the empty kind are, except that their digits are never taken for dates.
"""

_FAILED = "nat #div/0! #value! #ref! #name? #num! #null!"  # From pandas and from spreadsheets.
_BLANKS = dict.fromkeys(["", *MISSING.split(), *_FAILED.split()], math.nan)
_WORDS = _BLANKS | {"true": 1.0, "false": 0.0}
_WORDS |= {s + word: float(s + word) for s in ("", "+", "-") for word in ("inf", "infinity", "nan")}
_PLAIN_NUMBER = r"^-?[0-9]+([{0}][0-9]+)?([eE][+-]?[0-9]+)?$"
_NO_LETTERS = r"^\PL*\p{Nd}\PL*([eE][+-]?[0-9]+)?$"
_LEADING_ZERO, _TRAILING_ZERO = r"^0[0-9]+$", r"^[0-9]+\.[0-9]+0$"
_GEPHI_START = r"^<[\[(]([^,\])]*).*>$"
_LARGEST = FIRST_CATEGORY / 2
_HASH_BITS = 52


class Values(NamedTuple):
    """A parsed column, and how many of its values have each form."""

    number: np.ndarray  # NaN where missing or a category. A date has its whole seconds here.
    fraction: np.ndarray  # Of a second.
    is_date: np.ndarray
    category: np.ndarray  # Its code, or 0.
    forms: Counter[str]

    @property
    def attribute(self) -> pa.Array:
        """Coded as :mod:`signedspark.tables.context` says."""
        number = np.clip(self.number + self.fraction, -_LARGEST, _LARGEST)
        return with_nulls(np.where(self.category > 0, self.category, number))

    @property
    def seconds(self) -> np.ndarray:
        """As times: numbers as they are, dates as seconds since 1970, and anything else NaN."""
        return np.where(np.isfinite(self.number), self.number + self.fraction, np.nan)

    @property
    def is_no_time(self) -> np.ndarray:
        """Which cells are neither missing nor a time."""
        return (self.category > 0) | np.isinf(self.number)


def kind_of(request: Request, name: str | None) -> str:
    """The kind that a request gives the attribute of this name, or with None, the time."""
    if name is None:
        return request.options.time_format or request.time_kind.replace(NUMBERS, "")
    kinds = {**request.kinds, **dict.fromkeys(request.options.categorical, CATEGORIES)}
    alike = (kind for other, kind in kinds.items() if simplify(other) == simplify(name) != "")
    return kinds.get(name) or next(alike, "")


def read_attribute(column: pa.Array, name: str, decimal: str = ".", kind: str = "") -> Values:
    """A column of any plain type. One that is typed as categories is read as such.

    >>> cells = pa.array(["2.5", "NA", "True", "2 Jan 1970", "red"])
    >>> *others, red = read_attribute(cells, "x").attribute.to_pylist()
    >>> others, red >= FIRST_CATEGORY
    ([2.5, None, 1.0, 86400.0], True)
    """
    is_declared = not kind and pa.types.is_dictionary(column.type)
    column = plain(column)
    values = _read(column, name, decimal, CATEGORIES if is_declared else kind)
    values.forms["declared"] = int(is_declared)
    if not kind and values.forms["numbers"] and pa.types.is_string(column.type):
        values.forms.update(_padding(column, values.number))
    return values


def read_times(column: pa.Array, name: str, decimal: str = ".", kind: str = "") -> Values:
    """Numbers, and dates in any spelling."""
    column = plain(column)
    if pa.types.is_string(column.type) and pc.any(pc.starts_with(column, "<")).as_py():
        column = pc.replace_substring_regex(column, _GEPHI_START, r"\1")
    values = _read(column, name, decimal, kind)
    if values.forms["numbers"]:
        numbers = values.number[np.isfinite(values.number) & ~values.is_date]
        size = np.abs(numbers)
        least, most = numeric_dates.count_digits(np.array([size.min(), size.max()]))
        digits = np.unique(numeric_dates.count_digits(numbers)) if least < most else [least]
        values.forms.update(f"digits {it}" for it in digits)
        for layout in numeric_dates.LAYOUTS:  # a few numbers rule out most
            if not all(numeric_dates.fits(it, layout).all() for it in (numbers[:16], numbers)):
                values.forms[f"not {layout}"] = 1
    return values


def rounding_errors(column: pa.Array, values: Values) -> np.ndarray:
    """What each time's float has lost, which orders the times that it made equal."""
    column, seconds = plain(column), values.seconds
    lost = np.nan_to_num(values.number - seconds + values.fraction)
    is_decimal = pa.types.is_decimal(column.type)
    rows = np.flatnonzero((np.abs(seconds) >= (0 if is_decimal else 2**53)) & ~values.is_date)
    if pa.types.is_signed_integer(column.type):
        nearest = np.minimum(seconds[rows], 2**63 - 1024).astype(np.int64)
        lost[rows] = to_numpy(column)[rows] - nearest
        lost[seconds == 2**63] -= 1024  # The one float that no int64 reaches.
    elif len(rows) and not pa.types.is_floating(column.type):
        texts = column.take(from_numpy(rows)).cast(pa.string()).to_pylist()
        for row, text in zip(rows, texts, strict=True):
            if is_decimal or text.removeprefix("-").isdecimal():
                lost[row] = Decimal(text) - Decimal(seconds[row])
    return lost


def _blank(count: int) -> Values:
    return Values(
        np.full(count, np.nan), np.zeros(count), np.zeros(count, bool), np.zeros(count), Counter()
    )


def _read(column: pa.Array, name: str, decimal: str, kind: str) -> Values:
    values, is_text = _blank(len(column)), kind == CATEGORIES or "%" in kind
    is_temporal = pa.types.is_temporal(column.type) and not pa.types.is_interval(column.type)
    if is_temporal and kind != CATEGORIES:
        values.number[:], values.fraction[:] = typed_seconds(column)
        values.is_date[:] = True
    elif not is_text and (numbers := as_numbers(column, decimal, exact=True)) is not None:
        values.number[:] = numbers
    else:
        try:
            encoded = distinct_texts(column.cast(pa.string()))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            raise InputError(
                f"column {name} holds {column.type}, not numbers, dates or text; convert it, or "
                "leave it out"
            ) from None
        texts = pc.utf8_trim_whitespace(encoded.dictionary)
        if "%" in kind and dates.is_numeric(kind):
            texts = dates.with_lost_zeros(texts, kind, pa.types.is_floating(column.type))
        *distinct, forms = _read_texts(texts, name, decimal, kind)
        number, fraction, is_date, category = (it[to_numpy(encoded.indices)] for it in distinct)
        values = Values(number, fraction, is_date, category, forms)
    is_known = np.isfinite(values.number)
    if kind not in ("", PLAIN, CATEGORIES):
        rows = np.flatnonzero(is_known & ~values.is_date)
        seconds = numeric_dates.as_seconds(values.number[rows])
        rows, seconds = rows[~np.isnan(seconds)], seconds[~np.isnan(seconds)]
        values.number[rows], values.is_date[rows] = seconds, True
    held = {"dates": is_known & values.is_date, "numbers": is_known & ~values.is_date}
    held["text"] = values.category > 0
    values.forms.update({form: int(np.count_nonzero(rows)) for form, rows in held.items()})
    return values


def _read_texts(texts: pa.Array, name: str, decimal: str, kind: str) -> Values:
    """Each rule takes its texts from those that are left. Python sees only unusual ones."""
    values, words = _blank(len(texts)), _BLANKS if kind == CATEGORIES else _WORDS
    number, fraction, is_date, category, forms = values
    word = to_numpy(pc.index_in(pc.utf8_lower(texts), from_strings(list(words))), null=-1)
    number[:], is_left = np.array([*words.values(), np.nan])[word], word < 0

    def matching(pattern: str) -> tuple[np.ndarray, pa.Array]:
        rows = np.flatnonzero(is_left & np.isnan(number))
        some = texts if len(rows) == len(texts) else texts.take(from_numpy(rows))
        matches = pc.match_substring_regex(some, pattern)
        return rows[to_numpy(pc.indices_nonzero(matches))], some.filter(matches)

    if "%" in kind:
        rows, written = matching("")
        number[rows], is_date[rows] = dates.readings_of(written, kind)[:, 0], True
    if kind != CATEGORIES and not ("%" in kind and dates.is_numeric(kind)):
        rows, numbers = matching(_PLAIN_NUMBER.format(decimal))
        number[rows] = to_numpy(pc.replace_substring(numbers, ",", ".").cast(pa.float64()))
        is_date[rows] = False
    if kind != CATEGORIES and "%" not in kind:
        rows, written = matching(ISO_DATE)
        (number[rows], fraction[rows]), is_date[rows] = written_seconds(written), True
        if kind != PLAIN:
            rows, written = matching(dates.LIKE_A_DATE)
            number[rows], is_date[rows] = _in_one_order(written, kind, forms), True
        rows, others = matching(_NO_LETTERS)
        number[rows] = [number_of(text, decimal) for text in others.to_pylist()]
        is_date[rows] = False

    rows, names = matching("")
    if len(rows):
        names = read_ids(names, name).ids
        bits = hashes(names) >> np.uint64(64 - _HASH_BITS)
        category[rows] = FIRST_CATEGORY * (1 + bits * 2.0**-_HASH_BITS)
        if not kind and (alike := spelled_alike(pc.unique(names))):
            forms[f"alike {alike}"] = 1
    return values


def _in_one_order(texts: pa.Array, preferred: str, forms: Counter[str]) -> np.ndarray:
    """Dates in an order of day and month that suits them all. ``forms`` gains the evidence."""
    readings, orders = dates.readings_of(texts), list(dates.ORDERS)
    is_valid = ~np.isnan(readings)
    is_date = is_valid.any(axis=1)
    forms["spelled"] = int(np.count_nonzero(is_date))
    depends = is_date & (readings != readings[:, :1]).any(axis=1)
    if not depends.any():
        return readings[:, 0]
    for one, other in itertools.combinations(range(len(orders)), 2):
        forms[f"{orders[one]} or {orders[other]}"] = int(
            (np.abs(readings[:, one] - readings[:, other]) > 0).any()
        )
    possible = [it for at, it in enumerate(orders) if is_valid[is_date, at].all()]
    chosen = preferred if preferred in possible else [*possible, *orders][0]
    example = pc.min(texts.filter(from_mask(depends))).as_py()
    forms.update([f"not {it}" for it in orders if it not in possible])
    forms.update([f"read {chosen}", f"example {example}"])
    if possible:
        return readings[:, orders.index(chosen)]
    return np.fmin.reduce(readings, axis=1)  # The column will be refused, but not row by row.


def _padding(texts: pa.Array, numbers: np.ndarray) -> list[str]:
    """The forms of codes that look like numbers: ``007``, or ``1.10`` beside ``1.1``."""
    is_padded = pc.match_substring_regex(texts, f"{_LEADING_ZERO}|{_TRAILING_ZERO}")
    if not pc.any(is_padded).as_py():
        return []
    forms = ["padded"] * pc.any(pc.match_substring_regex(texts, _LEADING_ZERO)).as_py()
    rows = np.flatnonzero(np.isin(numbers, numbers[to_numpy(pc.indices_nonzero(is_padded))]))
    _, first, same = np.unique(numbers[rows], return_index=True, return_inverse=True)
    own, usual = (texts.take(from_numpy(it)) for it in (rows, rows[first][same]))
    for at in pc.indices_nonzero(pc.not_equal(own, usual))[:1].to_pylist():
        forms.append("clash " + " and ".join(sorted(repr(it[at].as_py()) for it in (own, usual))))
    return forms
