"""Numbers, however a person or a spreadsheet writes them."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.tables.buffers import blank_to_null, to_numpy

_DASHES = str.maketrans(dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-"))
_LONGEST_NUMBER = 400
_PLAIN_NUMBER = r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]{1,3})?"
_LOCAL_NUMBERS = (  # A pattern, its thousands marks, its decimal mark.
    (r"[+-]?[0-9]*,[0-9]+(e[+-]?[0-9]{1,3})?", "", ","),
    (r"[+-]?[0-9]{1,3}(,[0-9]{3})+(\.[0-9]+)?", ",", "."),
    (r"[+-]?[0-9]{1,3}([. '][0-9]{3})+(,[0-9]+)?", ". '", ","),
    (r"[+-]?[0-9]{1,3}([ '][0-9]{3})+\.[0-9]+", " '", "."),
)


def is_number(text: str) -> bool:
    """Whether a cell holds a number."""
    return not math.isnan(number_of(text))


def number_of(text: str, decimal: str = ".") -> float:
    """The number in a cell, however a spreadsheet formats it, or NaN.

    >>> number_of("(1,234.5)"), number_of("1.234,5-", ","), number_of("-0,25")
    (-1234.5, -1234.5, -0.25)
    """
    if text.isascii() and text.removeprefix("-").isdigit():
        return float(text)
    if len(text) > _LONGEST_NUMBER:
        return math.nan
    text = re.sub(r"^\((.+)\)$|^([0-9].*)-$", r"-\1\2", fold(text))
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


def counts_from(labels: Sequence[str], *starts: int) -> bool:
    """Whether labels count up from one of ``starts``, as those that pandas and R make up do."""
    return any(all(it == str(n) for n, it in enumerate(labels, start)) for start in starts)


def as_numbers(column: pa.Array, decimal: str, *, exact: bool) -> np.ndarray | None:
    """The column as floats with NaN for nulls, if it holds nothing but plain numbers."""
    if exact and (pa.types.is_float32(column.type) or pa.types.is_decimal(column.type)):
        column, decimal = column.cast(pa.string()), "."  # Widened, 0.7 would fail '>=0.7'.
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


def fold(text: str) -> str:
    """A cell without its case, and with one kind of dash."""
    # People type an apostrophe before + or - to stop a spreadsheet from expecting a formula.
    text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    return text.strip().removeprefix("'").casefold()
