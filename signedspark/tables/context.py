"""The columns that say more of an edge than its sign: its time and its features.

Each is a 64-bit float from the reader on, and goes wherever its edge goes. In a feature, or in an
attribute of a node, a number stays as it is and a missing value is null. A category is a hash of
its name among the floats from ``FIRST_CATEGORY`` up to twice that. So no pass over the data has to
decide what a column holds, or to list its categories.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

Carry = tuple[tuple[str, Literal["sum", "mean", "middle", "min", "max"]], ...]
"""Columns that a pair keeps, each with its rule for merging rows, which passes over nulls.

``middle`` is for a coded attribute: halfway between its least and greatest number, or else one of
its categories. No rule looks at the order of the rows, which Spark does not keep.
"""

FIRST_CATEGORY = 2.0**1000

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
