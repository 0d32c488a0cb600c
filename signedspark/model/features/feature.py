"""What a facet is given, and what it does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.scoring.features import Ends

Context = Mapping[str, Array]
"""The pairs' own time and attributes, by column, with NaN for what is missing."""


class Lists(NamedTuple):
    """Node ``v`` has ``entries[start[v]:end[v]]``."""

    start: Array
    end: Array
    entries: Array


class NodeColumns(Protocol):
    """A table of nodes. Each array ends with a row for an unseen node, which NONE indexes."""

    def numbers(self, name: str) -> Array:
        """With NaN for what is missing."""

    def rows(self, name: str, width: int) -> Array:
        """Of 16-bit floats, with zeros for what is missing."""

    def lists(self, name: str) -> Lists:
        """Of 64-bit entries."""


class Facet(Protocol):
    """A frozen dataclass, whose fields are its stored form."""

    @property
    def topics(self) -> dict[str, str]:
        """The name of each feature, with the signal that it speaks for."""

    @property
    def columns(self) -> tuple[str, ...]:
        """What it reads of the nodes, besides their signals."""

    @property
    def context(self) -> tuple[str, ...]:
        """What it reads of the pairs."""

    def lay_out(self, nodes: NodeColumns, signals: Array) -> Any:
        """Whatever :meth:`describe` looks nodes up in."""

    def describe(self, nodes: Any, pairs: Ends, context: Context, features: Array) -> None:
        """Fill a row for each feature. The pairs come giver first."""


def rough_log(values: Array) -> Array:
    """The logarithm to base 2, straight between its whole values: the same bits on any machine.

    >>> rough_log(np.array([1.0, 3.0, 4.0])).tolist()
    [0.0, 1.5, 2.0]
    """
    fraction, exponent = np.frexp(values)
    return 2 * fraction - 2 + exponent.astype(values.dtype)


def of_both_ends(*names: str) -> list[str]:
    return [f"{end}_{name}" for end in ("giver", "receiver") for name in names]
