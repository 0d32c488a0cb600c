"""Which columns hold the time and the features of an edge."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from signedspark.errors import InputError
from signedspark.io.reading.ends import readings
from signedspark.io.reading.head import Head, NoColumnError
from signedspark.io.reading.limits import MAX_ATTRIBUTES
from signedspark.io.reading.names import is_time_name
from signedspark.io.reading.numerals import number_of
from signedspark.io.reading.options import Request
from signedspark.io.reading.times import ISO_DATE

_ALSO_TIME = re.compile(
    r"(?i:when|day|created|updated|(.*[\W_])(at|on|ts|date|time(stamp)?|utc))|.*[a-z](At|Date)"
)
_EPOCH_YEARS = (3e8, 2.2e9)  # 1979 to 2039, in seconds.


class Context(NamedTuple):
    """The positions of the columns that a request names."""

    time: int | None
    features: tuple[int, ...]

    @property
    def columns(self) -> set[int]:
        return {*self.features, *([] if self.time is None else [self.time])}

    def unlike_ends(self, table: Head) -> set[int]:
        """Those that the search for the ends passes over. It must not settle for a worse pair."""
        if not (pairs := readings(table.names)):
            return self.columns - set(self.features)
        return self.columns if any(map(self.columns.isdisjoint, pairs)) else set()

    def refuse_roles(self, table: Head, roles: Mapping[str, int | None]) -> None:
        """A sign among the features would be its own prediction."""
        for role, column in roles.items():
            if column is not None and column in self.columns:
                raise InputError(
                    f"{table.source}: {'--time' if column == self.time else '--features'} names "
                    f"{table.names[column]!r}, which is the {role} column; leave it out, or name "
                    f"another with --{role}"
                )


def find_context(table: Head, request: Request) -> Context:
    try:
        time = table.find("--time", request.time)
    except NoColumnError:
        if not request.to_score:
            raise
        time = None
    remedy = "the model was fitted with it" if request.to_score else None
    features = tuple(table.require("--features", name, remedy) for name in request.features)
    refuse_width(table, features)
    for column in features:
        if features.count(column) > 1:
            raise InputError(f"{table.source}: --features names {table.names[column]!r} twice")
    return Context(time, features)


def refuse_width(table: Head, attributes: Collection[int]) -> None:
    if len(attributes) > MAX_ATTRIBUTES:
        raise InputError(
            f"{table.source} has {len(attributes):,} attributes, and a model takes up to "
            f"{MAX_ATTRIBUTES}; choose some, or reduce them first, as by principal components"
        )


def time_candidate(table: Head, used: Collection[int | None]) -> str | int | None:
    """The unused column that is most like times, as ``--time`` would name it."""
    free = [column for column in range(len(table.names)) if column not in used]
    likeness = {
        column: 2 * _holds_moments(table, column) + _is_named_for_time(table, column)
        for column in free
    }
    best = max(likeness, key=likeness.__getitem__, default=None)
    if best is None or not likeness[best]:
        return None
    return table.names[best] if table.named and table.names[best] else best + 1


def _is_named_for_time(table: Head, column: int) -> bool:
    name = table.names[column]
    numeric = all(re.search("[0-9]", value) for value in table.sample[column])
    return numeric and (is_time_name(name) or bool(_ALSO_TIME.fullmatch(name)))


def _holds_moments(table: Head, column: int) -> bool:
    """Dates, or counts from 1970 in any usual unit. Long ids may look like those."""
    values = table.sample[column]
    if column in table.dated or (values and all(re.match(ISO_DATE, it) for it in values)):
        return True
    if not values or table.keys[column].endswith("id"):
        return False
    first, last = _EPOCH_YEARS
    numbers = [number_of(value) for value in values]
    return any(all(first <= it / unit <= last for it in numbers) for unit in (1, 1e3, 1e6, 1e9))
