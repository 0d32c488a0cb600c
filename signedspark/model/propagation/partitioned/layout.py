"""Which partition holds each label and each node, and how many of them a task's memory needs.

This is two-dimensional partitioning. Nodes are hashed into groups, and the labels between two
groups make a *cell*. So with C cells, a node's values go to about sqrt(2 C) of them at most. A cell
is one edge partition, unless a hub or long ids make it too large and it is cut into several.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import mix
from signedspark.graph.jit import kernel

_RESERVED_BYTES = 600_000_000
"""The interpreter, the libraries, the compiler, and the batches on their way in and out."""
_LEAST_ROOM = 64_000_000
_MOST_CELL_LABELS = 3_000_000
"""More would spare little traffic, and leave cores idle."""

# Bytes for each end of a label, as if no two ends were the same node.
_END_BYTES = {"edge": 130, "vertex": 170}
_END_BYTES_A_VIEW = {"edge": 60, "vertex": 170}
_COPIES_OF_AN_ID = 5
_HEADROOM = 1.1  # so that an ordinary cell is not cut for being a little over the mean


class CellGrid(NamedTuple):
    """The cells, fixed before any label is read. Nodes are given as 64-bit hashes of their ids."""

    groups: int
    room: int  # the bytes that a task may fill
    views: int  # the copies of the state that go through the rounds together
    extra_bytes: int = 0  # that the programs need for each end, in each view

    @classmethod
    def of(cls, labels: int, views: int, task_memory: int, extra_bytes: int = 0) -> CellGrid:
        grid = cls(2, max(_LEAST_ROOM, task_memory - _RESERVED_BYTES), views, extra_bytes)
        most = min(_MOST_CELL_LABELS, grid.room / int(grid.weight("edge", 2, 0)) / _HEADROOM)
        return grid._replace(groups=max(2, math.ceil(math.sqrt(2 * labels / most))))

    @property
    def cells(self) -> int:
        return self.groups * (self.groups + 1) // 2

    def cell(self, src: Array, dst: Array) -> Array:
        """The same for a pair and its reverse."""
        one, other = (_spread(end, 0, self.groups) for end in (src, dst))
        high = np.maximum(one, other)
        return high * (high + 1) // 2 + np.minimum(one, other)

    def weight(self, task: str, ends: Array | int, id_bytes: Array | int) -> Array:
        """The bytes that so many ends need. Ids are gone by the time that the rounds begin."""
        a_view = _END_BYTES_A_VIEW[task] + self.extra_bytes
        in_rounds = ends * (_END_BYTES[task] + self.views * a_view)
        return np.maximum(in_rounds, ends * _END_BYTES["edge"] // 2 + _COPIES_OF_AN_ID * id_bytes)

    def layout(self, labels: Array, id_bytes: Array) -> PartitionLayout:
        """From each cell's number of labels, and the bytes of their ends' ids."""
        cuts = np.ceil(self.weight("edge", 2 * labels, id_bytes) / self.room).clip(1)
        of_vertices = self.weight("vertex", 2 * int(labels.sum()), int(id_bytes.sum()))
        per_group = max(math.ceil(of_vertices / self.room / self.groups), 1)
        return PartitionLayout(self, np.append(0, np.cumsum(cuts)).astype(np.int64), per_group)


class PartitionLayout(NamedTuple):
    """Cell ``c`` is cut into the edge partitions from ``first[c]`` up to ``first[c + 1]``."""

    grid: CellGrid
    first: Array
    cuts_a_group: int  # the vertex partitions of each group of nodes

    @property
    def edge_partitions(self) -> int:
        return int(self.first[-1])

    @property
    def vertex_partitions(self) -> int:
        return self.grid.groups * self.cuts_a_group

    def edge_partition(self, src: Array, dst: Array) -> Array:
        """The same for a pair and its reverse."""
        cell = self.grid.cell(src, dst)
        return self.first[cell] + _spread(src + dst, 1, 1 << 30) % np.diff(self.first)[cell]

    def vertex_partition(self, nodes: Array) -> Array:
        group = _spread(nodes, 0, self.grid.groups)
        return group * self.cuts_a_group + _spread(nodes, 2, self.cuts_a_group)


@kernel
def _spread(hashed: Array, stream: int, parts: int) -> Array:
    part = np.empty(len(hashed), np.int32)
    for index in range(len(hashed)):
        draw = mix(mix(0x5EED, stream), hashed[index]) >> np.uint64(32)
        part[index] = (draw * np.uint64(parts)) >> np.uint64(32)
    return part
