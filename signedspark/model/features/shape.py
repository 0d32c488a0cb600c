"""Shape: how many edges each end has in a known graph, whether they are labelled or not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.features.feature import (
    Feature,
    Group,
    NodeVector,
    TrainingData,
)
from signedspark.model.node_table import pack_rows
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.by_node import merge_sums
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode, id_table


@dataclass(frozen=True)
class Shape(NodeVector):
    name, cross_fitted = "shape", False
    group = Group("shape", "how many edges each node has")
    entries = tuple(f"{it}_{way}" for it in ("edges", "share") for way in ("out", "in", "mutual"))

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        return [] if data.graph is None else [cls()]

    def fit(self, data: TrainingData) -> list[Frame]:
        assert data.graph is not None
        return [data.graph.by_node(Degrees())]


@dataclass(frozen=True)
class Degrees:
    """A node aggregation: its edges out, in, and both ways or neither."""

    def partial(self, edges: pa.Table) -> pa.Table:
        ids, src, dst = encode(edges["src"], edges["dst"])
        count = np.zeros((3, len(ids)), np.int64)
        _count_ways(src, dst, np.array(to_numpy(edges["direction"])), count)
        return pa.table([*id_table(ids), *map(from_numpy, count)], ["id", "out", "in", "mutual"])

    def merge(self, partials: pa.Table) -> pa.Table:
        nodes = merge_sums(partials)
        count = np.column_stack([to_numpy(column) for column in nodes.columns[1:]])
        rows = np.hstack([np.log1p(count), count / (count.sum(axis=1, keepdims=True) + 1)])
        return nodes.select(["id"]).append_column(Shape.name, pack_rows(rows))


@in_place
def _count_ways(src: Array, dst: Array, direction: Array, count: Array) -> None:
    for edge, way in enumerate(direction):
        count[(way < 0) + 2 * (way == 0), src[edge]] += 1
        count[(way > 0) + 2 * (way == 0), dst[edge]] += 1
