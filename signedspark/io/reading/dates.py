"""Dates as people write them: with month names, unpadded, partial, with AM and PM, and so on.

dateutil parses them, which is slow. So the clock is taken out of each text first, and what is left
takes only as many values as there are days.
"""

from __future__ import annotations

import functools
import math
import re
from datetime import UTC, date, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.tables.buffers import from_strings, text_buffers, to_numpy

ORDERS = {"month first": "mdy", "day first": "dmy", "year first": "ymd"}
"""The ways to read a date of three numbers, such as 01/02/03."""

_THREE_NUMBERS = r"([0-9]{1,4}) ?([-/.年]) ?([0-9]{1,2}) ?[-/.月] ?([0-9]{1,4})日?"
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
LIKE_A_DATE = (
    rf"(?i)(^|[^0-9.]){_THREE_NUMBERS}([^0-9.]|$|\.$)|{_MONTH}.*[0-9]|[0-9].*{_MONTH}"
    r"|^[0-9]{8}[T ]|^[0-9]{4}[-/ ]?[-/年qhmw][0-9]|^[qh]?[0-9]{1,2}[-/ qh]+[0-9]{4}$"
)
"""Only texts that match this are worth the parser's time."""

_COLON = r":[0-9]{2}(:[0-9]{2})?($|[^0-9:])"
"""The first colon of a clock. Another may stand between it and the date, as in a server's log."""
_ITS_SECONDS = 3600  # of 1:00, which stands for every clock since it can be AM or PM
_MERIDIEM = r"(?i):[0.,]+ ?[ap]\.?m"
_MONTHS_IN = {"q": 3, "h": 6, "m": 1, "": 1}
_PARTS_OF_A_YEAR = (
    r"(?P<year>[0-9]{4})[-/ 年]*(?P<unit>[qhm]?)(?P<number>[0-9]{1,2})月?",
    r"(?P<unit>[qh]?)(?P<number>[0-9]{1,2})[-/ ]+(?P<year>[0-9]{4})",
    r"(?P<number>[0-9])(?P<unit>[qh])[-/ ]*(?P<year>[0-9]{4})",
)
# RFC 5322 defines these. Other names, such as IST, mean several zones.
_ZONES = {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_SAMPLE = datetime(2011, 11, 11, 11, 11, 11, tzinfo=UTC)


def readings_of(texts: pa.Array, format: str | None = None) -> np.ndarray:
    """Each text's seconds since 1970 under each of the :data:`ORDERS`, or NaN if it has none.

    A ``strptime`` format settles the order. It need not spell out a clock that follows the date.

    >>> readings_of(pa.array(["2 Jan 1970", "1/2/1970 1:30 PM", "1970Q2"])) / 86_400
    array([[ 1.    ,  1.    ,  1.    ],
           [ 1.5625, 31.5625,     nan],
           [90.    , 90.    , 90.    ]])
    """
    if re.search(r":|%z", re.split(r"%[HI]:%M", format or "")[0]):  # its first colon is no clock's
        encoded, clock = pc.dictionary_encode(texts), np.zeros(len(texts))
    else:
        encoded, clock = _without_clocks(texts)
    readings = [_readings(it, format) for it in encoded.dictionary.to_pylist()]
    seconds: np.ndarray = np.reshape(readings, (-1, len(ORDERS)))[to_numpy(encoded.indices)]
    return seconds + clock[:, None]


def check_format(format: object) -> None:
    """Refuse what ``strptime`` could not read a year from."""
    try:
        is_usable = datetime.strptime(_SAMPLE.strftime(str(format)), str(format)).year == 2011
    except (ValueError, re.error):
        is_usable = False
    if not is_usable:
        raise InputError(
            f"--time-format must be a strptime format with a year, such as '%d/%m/%Y'; got "
            f"{format!r}"
        )


def order_of(format: str) -> str | None:
    """Which of the :data:`ORDERS` a format has."""
    fields = "".join(re.findall("%([dmy])", format.replace("%Y", "%y")))
    return next((name for name, order in ORDERS.items() if order == fields), None)


def format_like(text: str, order: str) -> str:
    """The format that reads a date of three numbers in this order.

    >>> format_like("1.2.2020 10:00", "day first")
    '%d.%m.%Y'
    """
    first, mark, _, last = re.findall(_THREE_NUMBERS, text)[0]
    year = "%Y" if max(len(first), len(last)) == 4 else "%y"
    return mark.join(f"%{field}" for field in ORDERS[order]).replace("%y", year)


def is_numeric(format: str) -> bool:
    """Whether dates in this format look like numbers, as 31012020 and 01.2020 do."""
    return bool(re.fullmatch(r"[0-9]+\.?[0-9]*", _SAMPLE.strftime(format)))


def with_lost_zeros(texts: pa.Array, format: str, were_floats: bool) -> pa.Array:
    """Dates in a numeric format, which lose zeros on being read as numbers."""
    whole, _, fraction = _SAMPLE.strftime(format).partition(".")
    padded = []
    for text in texts.to_pylist():
        own, point, rest = text.partition(".")
        rest = rest.ljust(len(fraction) * were_floats, "0")
        padded.append(own.zfill(len(whole)) + (point + rest) * bool(fraction) if own else text)
    return from_strings(padded)


def _without_clocks(texts: pa.Array) -> tuple[pa.DictionaryArray, np.ndarray]:
    """The texts with one and the same clock, and the seconds that each one's own clock adds."""
    colon = to_numpy(pc.find_substring_regex(texts, _COLON))
    rows, added = np.flatnonzero(colon > 0), np.zeros(len(texts))
    if not len(rows):
        return pc.dictionary_encode(texts), added
    start, text = text_buffers(texts)
    text, first, last = np.append(text, np.zeros(16, np.uint8)), start[rows], start[rows + 1]
    at = first + colon[rows]

    def take_digit(offset: int, wanted: np.ndarray | bool = True) -> tuple[np.ndarray, np.ndarray]:
        """Each row's digit at this offset from the colon, which becomes 0; and if it has one."""
        digit = text[at + offset] - np.uint8(ord("0"))
        is_digit = wanted & (digit < 10) & (first <= at + offset) & (at + offset < last)
        text[at[is_digit] + offset] = ord("0")
        return digit * is_digit * 1.0, is_digit

    units, is_clock = take_digit(-1)
    hour = 10 * take_digit(-2, is_clock)[0] + units
    is_clock &= ~take_digit(-3, text[at - 2] == ord("0"))[1]
    text[at[is_clock] - 1] = ord("1")
    minute = 10 * take_digit(1)[0] + take_digit(2)[0]
    goes_on = text[at + 3] == ord(":")
    second = 10 * take_digit(4, goes_on)[0] + take_digit(5, goes_on)[0]
    goes_on &= np.isin(text[at + 6], list(b".,"))
    for place in range(1, 10):
        digit, goes_on = take_digit(6 + place, goes_on) if goes_on.any() else (0, goes_on)
        second += digit * 10.0**-place

    buffers = [None, pa.py_buffer(start.astype(np.int32)), pa.py_buffer(text)]
    days = pc.dictionary_encode(pa.Array.from_buffers(pa.string(), len(texts), buffers))
    is_of_12 = to_numpy(pc.match_substring_regex(days.dictionary, _MERIDIEM).cast(pa.int8()))
    hours = np.where(is_of_12[to_numpy(days.indices)[rows]], 12, 24)
    seconds = 3600 * np.where(hours == 12, hour % 12, hour) + 60 * minute + second - _ITS_SECONDS
    added[rows] = np.where(
        is_clock & (hour <= hours) & (minute < 60) & (second < 61), seconds, np.nan
    )
    return days, added


@functools.lru_cache(1 << 17)
def _readings(text: str, format: str | None) -> tuple[float, ...]:
    if format is not None:
        seconds = _formatted(text, format)
        contradicts_iso = re.search("%Y.*%d.*%m", format)
        if math.isnan(seconds) and re.search(LIKE_A_DATE, text) and not contradicts_iso:
            usual = _readings(text, None)  # another spelling will do, if it has only one reading
            seconds = usual[0] if len(set(usual)) == 1 else seconds
        return (seconds,) * len(ORDERS)
    if (found := re.search(_THREE_NUMBERS, text)) is None:
        return (_parsed(_as_first_day(text)),) * len(ORDERS)
    numbers = found.group(1, 3, 4)
    orders = ["ymd"] * len(ORDERS) if len(numbers[0]) == 4 else ORDERS.values()
    return tuple(_midnight(numbers, order) + _time_of_day(found) for order in orders)


def _formatted(text: str, format: str) -> float:
    try:
        return _seconds(datetime.strptime(text, format))
    except ValueError:
        found = re.search(_THREE_NUMBERS, text)
        if found is None or found[0] == text:
            return math.nan
        return _formatted(found[0], format.partition(" ")[0]) + _time_of_day(found)


def _time_of_day(day: re.Match[str]) -> float:
    """The seconds that a text adds to the date that was found in it."""
    return _parsed(f"{day.string[: day.start()]}1970-01-01{day.string[day.end() :]}")


def _midnight(numbers: tuple[str, ...], order: str) -> float:
    year, month, day = (numbers[order.index(field)] for field in "ymd")
    if len(year) not in (2, 4) or len(day) > 2:
        return math.nan
    try:
        return _seconds(datetime(_whole_year(int(year), len(year) == 4), int(month), int(day)))
    except ValueError:
        return math.nan


def _whole_year(year: int, century_specified: bool = False) -> int:
    """By strptime's rule, since dateutil's own changes with today's date."""
    return year if century_specified or year > 99 else year + (1900 if year >= 69 else 2000)


def _as_first_day(text: str) -> str:
    """A month, a quarter, a half year or a week as the ISO date that it starts on."""
    for pattern in _PARTS_OF_A_YEAR:
        if found := re.fullmatch(pattern, text.lower()):
            month = 1 + (int(found["number"]) - 1) * _MONTHS_IN[found["unit"]]
            return f"{found['year']}-{month:02}-01" if 1 <= month <= 12 else ""
    try:
        return date.fromisoformat(text.upper()).isoformat()
    except ValueError:
        return text


@functools.lru_cache(1 << 12)
def _parsed(text: str) -> float:
    # JavaScript writes "GMT+0100 (CET)", where dateutil would take the offset the other way round.
    text = re.sub(r"(?:GMT|UTC)(?=[+-])| \((?!UTC)[\w ]+\)$|\(|\)", " ", text)
    text = re.sub(r"(?<=[0-9]{4}):(?=[0-9]{1,2}:)", " ", text)  # as in a web server's log
    try:
        moment = _parser().parse(text, default=datetime(1, 1, 1), tzinfos=_offset)
    except (ValueError, OverflowError, KeyError):
        return math.nan
    return _seconds(moment) if moment.year > 1 else math.nan


@functools.cache
def _parser() -> Any:
    from dateutil import parser

    settings: Any = parser.parserinfo()
    settings.convertyear = _whole_year
    return parser.parser(settings)


def _offset(name: str | None, offset: int | None) -> int | None:
    return 3600 * _ZONES[name] if name and offset is None else offset


def _seconds(moment: datetime) -> float:
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
