"""The columns that say more of an edge than its sign: its time and its features.

Each is a 64-bit float from the reader on, and goes wherever its edge goes. A feature is coded as
:mod:`signedspark.tables.attributes` says, with a null where it is missing.
"""

from __future__ import annotations

from collections.abc import Iterable

from signedspark.tables.pairs import Carry

TIME = "time"
TIME_REST = "time_rest"
"""What the float lost of a time, for a reader that is asked for the exact order."""
_FEATURE = "feature_"


def feature_columns(count: int) -> list[str]:
    """The user's names could be any text, so the features go by number."""
    return [f"{_FEATURE}{index}" for index in range(count)]


def context_of(columns: Iterable[str]) -> list[str]:
    """The time and the features among these columns.

    >>> context_of(["src", "dst", "time", "weight", "feature_0"])
    ['time', 'feature_0']
    """
    return [name for name in columns if name == TIME or name.startswith(_FEATURE)]


def carry_of(columns: Iterable[str]) -> Carry:
    """A pair's sign is settled by its last row, so that is its time."""
    return tuple((name, "max" if name == TIME else "middle") for name in context_of(columns))


def beside_own(name: str) -> str:
    """What the reader calls such a column in a table that also keeps the user's own."""
    return f"signedspark_{name}"
