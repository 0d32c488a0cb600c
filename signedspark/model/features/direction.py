"""Direction: whether a pair has one, and the sign of the edge that runs the other way."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.features.feature import Context, Feature, Group
from signedspark.model.node_table import Ends, NodeTable

REVERSE_COLUMNS = ("reverse_positive", "reverse_negative")
_REVERSE = Group("reverse label", "the sign given in return")
_DIRECTION = Group("direction", "whether the edge has a direction")


@dataclass(frozen=True)
class Direction(Feature):
    name, optional = "direction", False

    @property
    def columns(self) -> dict[str, Group]:
        return dict.fromkeys(REVERSE_COLUMNS, _REVERSE) | {"undirected": _DIRECTION}

    def prepare(self, nodes: NodeTable) -> None:
        return None

    def transform(self, nodes: None, pairs: Ends, context: Context) -> Array:
        return np.vstack([pairs.reverse > 0, pairs.reverse < 0, pairs.direction == 0])
