"""Shape: how many edges each end has in a known graph, whether they are labelled or not."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.features.feature import Context, Feature, Group, TrainingData, of_both_ends
from signedspark.model.features.node_sums import merged_sums, with_sums
from signedspark.model.node_table import Ends, NodeTable, Vectors, pack_rows
from signedspark.tables.buffers import to_numpy
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode, id_table

_GROUP = Group("shape", "how many edges each node has")
_OF_A_NODE = [f"{figure}_{way}" for figure in ("edges", "share") for way in ("out", "in", "mutual")]


@dataclass(frozen=True)
class Shape(Feature):
    name, cross_fitted = "shape", False

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        return [] if data.graph is None else [cls()]

    @property
    def columns(self) -> dict[str, Group]:
        return dict.fromkeys(of_both_ends(*_OF_A_NODE), _GROUP)

    @property
    def node_columns(self) -> tuple[str, ...]:
        return (self.name,)

    def fit(self, data: TrainingData) -> list[Frame]:
        assert data.graph is not None
        return [data.graph.by_node(Degrees())]

    def prepare(self, nodes: NodeTable) -> Vectors:
        return nodes.vectors(self.name, len(_OF_A_NODE))

    def transform(self, nodes: Vectors, pairs: Ends, context: Context) -> Array:
        return np.vstack([nodes.of_nodes(pairs.src), nodes.of_nodes(pairs.dst)])


@dataclass(frozen=True)
class Degrees:
    """A node aggregation: its edges out, in, and both ways or neither."""

    def partial(self, edges: pa.Table) -> pa.Table:
        ids, src, dst = encode(edges["src"], edges["dst"])
        count = np.zeros((len(ids), 3), np.int64)
        _count_ways(src, dst, np.array(to_numpy(edges["direction"])), count)
        return with_sums(id_table(ids), count)

    def merge(self, partials: pa.Table) -> pa.Table:
        nodes, count = merged_sums(partials)
        rows = np.hstack([np.log1p(count), count / (count.sum(axis=1, keepdims=True) + 1)])
        return nodes.append_column(Shape.name, pack_rows(rows))


@in_place
def _count_ways(src: Array, dst: Array, direction: Array, count: Array) -> None:
    for edge, way in enumerate(direction):
        count[src[edge], (way < 0) + 2 * (way == 0)] += 1
        count[dst[edge], (way > 0) + 2 * (way == 0)] += 1
