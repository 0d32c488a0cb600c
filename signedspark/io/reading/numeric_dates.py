"""Numbers that stand for dates: Unix times in any unit, years, and digits such as 31012020."""

from __future__ import annotations

import re
from collections.abc import Collection

import numpy as np

CERTAIN_LAYOUTS = ("%d%m%Y", "%m%d%Y", "%m.%Y", "%m%Y")
"""With a year of four digits, a whole column hardly fits one of these by chance."""
LAYOUTS = ("%Y%m%d", "%Y%m", *CERTAIN_LAYOUTS, "%d%m%y", "%m%d%y")

_FIELDS = {"Y": (10_000, 1900, 2099), "y": (100, 0, 99), "m": (100, 1, 12), "d": (100, 1, 31)}
_SECONDS_DIGITS = (9, 10)  # from 1973 to 2286
_DAY = 86_400


def count_digits(numbers: np.ndarray) -> np.ndarray:
    """Those before the point."""
    return np.searchsorted(10.0 ** np.arange(20), np.abs(numbers), "right")


def has_mixed_units(digits: Collection[int]) -> bool:
    """Whether numbers of these lengths are Unix times in several units, with none in between."""
    long = [it for it in digits if it >= _SECONDS_DIGITS[0]]
    return len({it // 3 for it in long}) > 1 and all(it % 3 < len(_SECONDS_DIGITS) for it in long)


def fits(numbers: np.ndarray, layout: str) -> np.ndarray:
    """Which numbers could be dates of this layout.

    >>> fits(np.array([1012020, 32012020, 1.202]), "%d%m%Y").tolist()
    [True, False, False]
    """
    exact = numbers * (10_000 if "." in layout else 1)
    rest = np.rint(exact)
    is_fit: np.ndarray = np.abs(exact - rest) < 1e-6
    for field in reversed(re.findall("%(.)", layout)):
        size, least, most = _FIELDS[field]
        rest, value = np.divmod(rest, size)
        is_fit &= (least <= value) & (value <= most)
    return is_fit & (rest == 0)


def as_seconds(numbers: np.ndarray) -> np.ndarray:
    """In a column of dates: what each number means, or NaN if it is no likely date.

    >>> as_seconds(np.array([1971, 19710101, 1e9, 1e12, 7])).tolist()
    [31536000.0, 31536000.0, 1000000000.0, 1000000000.0, nan]
    """
    digits = count_digits(numbers)
    is_year, is_day = (digits == 4) & (numbers % 1 == 0), fits(numbers, "%Y%m%d")
    compact = np.where(is_year, numbers * 10_000 + 101, np.where(is_day, numbers, 0)).astype(
        np.int64
    )
    months = ((compact // 10_000 - 1970) * 12 + compact // 100 % 100 - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(np.int64) + compact % 100 - 1
    unit = 1000.0 ** ((digits - _SECONDS_DIGITS[0]) // 3)
    return np.where(compact > 0, days * _DAY, np.where(unit >= 1, numbers / unit, np.nan))
