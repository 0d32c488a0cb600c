"""What a user can say about how to read a table, and what a command asks of the reader."""

from __future__ import annotations

import codecs
import numbers
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from signedspark.errors import InputError
from signedspark.io.reading.dates import check_format

Signs = Literal["required", "optional", "ignored"]

WHITESPACE = " "
"""The separator that stands for any run of spaces and tabs."""

SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "pipe": "|", "whitespace": WHITESPACE}
_SEPARATOR_SPELLINGS = SEPARATORS | {"\\t": "\t", "space": WHITESPACE, "\\s+": WHITESPACE}


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for what the reader would otherwise detect.

    ``src``, ``dst``, ``sign`` and ``against`` are column names or positions from 1. ``positive``,
    ``negative`` and ``unknown`` each take a value or a comparison, a list of them, or a
    comma-separated string, and end up as tuples.

    >>> ReadOptions(sep="tab", negative="foe,rival").negative
    ('foe', 'rival')
    """

    src: str | int | None = None
    dst: str | int | None = None
    sign: str | int | None = None
    sep: str | None = None
    positive: Any = ()
    negative: Any = ()
    unknown: Any = ()
    encoding: str | None = None
    header: bool | None = None
    sheet: str | None = None
    skip_bad_rows: bool = False
    against: str | int | None = None
    bipartite: bool | None = None
    time_format: str | None = None
    categorical: Any = ()

    def __post_init__(self) -> None:
        for name in ("positive", "negative", "unknown", "categorical"):
            object.__setattr__(self, name, _values(getattr(self, name)))
        for name in ("src", "dst", "sign", "against"):
            _check_column(name, getattr(self, name))
        if self.sep is not None:
            object.__setattr__(self, "sep", _separator(self.sep))
        if self.time_format is not None:
            check_format(self.time_format)
        if self.encoding is not None:
            object.__setattr__(self, "encoding", _encoding(self.encoding))
        for name in ("header", "bipartite"):
            if not isinstance(value := getattr(self, name), bool | None):
                raise InputError(f"{name} must be True or False; got {value!r}")

    @property
    def maps_signs(self) -> bool:
        """Whether the user said what any sign value means."""
        return bool(self.positive or self.negative or self.unknown)


class Request(NamedTuple):
    """One read: the user's options and the columns that the command needs."""

    options: ReadOptions
    signs: Signs = "required"
    keep_columns: bool = False
    time: str | int | None = None
    answers: bool = False  # Rows are keyed by query_id, and their ends may be missing.
    features: tuple[str | int, ...] = ()
    exact_order: bool = False  # Rows keep their order, and times what a float would lose.
    nodes: bool = False  # Each row is a node, which stands in both ends. No features means all.
    keys: tuple[str, ...] = ()  # The names of the edges' ends, which a table of nodes may use.
    weighted: bool = False  # A column of weights beside the signs gives their sizes.
    kinds: Mapping[str, str] = {}  # Of the features, by name, where they are known; see `kinds`.
    time_kind: str = ""

    @property
    def roles(self) -> tuple[str | int | None, ...]:
        """The columns that the user gave for the ends and the sign; None for one not given."""
        return self.options.src, self.options.dst, self.options.sign, self.options.against

    @property
    def given_names(self) -> list[str]:
        """Every column that the user gave by name, and not by position."""
        return [it for it in (*self.roles, self.time, *self.features) if isinstance(it, str)]

    @property
    def to_score(self) -> bool:
        """Whether the rows are pairs to be scored, which get no weight and need no time."""
        return self.keep_columns and self.signs == "ignored"


def _values(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    if isinstance(given, str):
        return tuple(part.strip() for part in given.split(","))
    if isinstance(given, Iterable):
        return tuple(str(value).strip() for value in given)
    return (str(given),)


def _check_column(name: str, column: object) -> None:
    if isinstance(column, bool) or not isinstance(column, str | numbers.Integral | None):
        raise InputError(f"--{name} must be a column's name or its position from 1; got {column!r}")


def _separator(given: object) -> str:
    separator = _SEPARATOR_SPELLINGS.get(str(given).lower(), str(given))
    if not re.fullmatch(r'[^"\r\n]|[^"\w\s]{2,4}', separator) or not separator.isascii():
        raise InputError(
            "--sep must be one ASCII character, a few marks such as ::, or one of "
            f"{', '.join(SEPARATORS)}; got {given!r}"
        )
    return separator


def _encoding(given: str) -> str:
    try:
        "a".encode(given)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"--encoding {given!r} is not known; usual ones are utf-8, utf-16, cp1252 and gb18030"
        ) from None
    return codecs.lookup(given).name.removesuffix("-sig")
