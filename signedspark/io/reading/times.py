"""Dates, timestamps and their ISO text, as seconds since 1970 in UTC."""

from __future__ import annotations

import math
import re
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.tables.buffers import to_numpy

# The year must come first: 01/02/2024 is January in one country and February in another.
ISO_DATE = (
    r"^([0-9]{4})[-/.]([0-9]{2})[-/.]([0-9]{2})"
    r"(?:([T ][0-9]{2}(?::[0-9]{2}){0,2})(?:[.,]([0-9]+))? ?(Z|UTC|[+-][0-9]{2}(?::?[0-9]{2})?)?)?$"
)
_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_DAY = 86_400


class Seconds(NamedTuple):
    """Times in two parts, since one float cannot hold a date to the nanosecond."""

    whole: np.ndarray  # NaN where there is no time.
    fraction: np.ndarray


def typed_seconds(column: pa.Array) -> Seconds:
    """A column of one of Arrow's types for time. One with no zone is taken to be in UTC."""
    kind = column.type
    ticks = to_numpy(column.view(pa.int32() if kind.bit_width == 32 else pa.int64()))
    ticks = ticks.astype(np.int64)
    if pa.types.is_date(kind):
        ticks, per_second = (ticks * _DAY, 1) if kind == pa.date32() else (ticks, 1000)
    else:
        per_second = _PER_SECOND[kind.unit]
    whole, rest = np.divmod(ticks, per_second)
    present = to_numpy(column.is_valid().cast(pa.int8()))
    return Seconds(np.where(present, whole, np.nan), rest / per_second)


def written_seconds(dates: pa.Array) -> Seconds:
    """Texts that match ``ISO_DATE``. A day that the calendar lacks is no time.

    >>> written_seconds(pa.array(["1970/01/02", "1970-01-01T01:00:00.5+01:00", "1970-02-30"]))
    Seconds(whole=array([86400.,     0.,    nan]), fraction=array([0. , 0.5, 0. ]))
    """
    first, last = pc.min_max(dates).as_py().values()
    unit = "ns" if len(dates) and first >= "1700" and last < "2200" else "us"  # Else they overflow.
    for kind in (pa.timestamp(unit), pa.timestamp(unit, "UTC")):
        try:
            dates[:64].cast(kind)  # A cast is slow to fail, so it fails on a few.
            return typed_seconds(dates.cast(kind))
        except pa.ArrowInvalid:
            continue
    encoded = pc.dictionary_encode(dates)
    parts = np.array([_parse(text) for text in encoded.dictionary.to_pylist()])
    return Seconds(*parts[to_numpy(encoded.indices)].T)


def _parse(text: str) -> tuple[float, float]:
    year, month, day, clock, digits, zone = re.findall(ISO_DATE, text)[0]
    try:
        moment = datetime.fromisoformat(f"{year}-{month}-{day}{clock}{zone.replace('UTC', 'Z')}")
    except ValueError:
        return math.nan, 0.0
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp(), float(f"0.{digits}")
