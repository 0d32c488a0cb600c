"""Vertex programs in the gather-apply-scatter style of PowerGraph.

In each round a node *scatters* some values to its labels, the labels *gather* those into sums for
each of their ends, and each node *applies* its sums to its state. Sums can be taken over any share
of the labels and added up later, and applying them reads one node's rows alone. So the same code
runs on a whole graph in memory and on partitions, where the labels of a hub lie in many tasks.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import ClassVar, NamedTuple, Self

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.jit import inline
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.model.node_table import HALF, pack_rows
from signedspark.model.propagation.labels import GraphStats, Labels

Rows = tuple[Array, ...]
"""Arrays with a row for each node. Between tasks, a matrix of floats keeps only three digits."""

NO_TOTAL: Array = np.zeros(0)

_NODES_AT_ONCE = 1024
"""With more rows OpenBLAS starts threads for a product, and our own threads then wait for those."""
_NODES_A_THREAD = 1 << 14
_CACHE_LINE = 64


class NodeInfo(NamedTuple):
    """What is known of some nodes before any round. Only a graph in memory gives the last two."""

    degree: Array  # in labels that are not hidden
    side: Array | None = None  # +1 or -1, by the signs along a spanning forest
    component: Array | None = None  # a tag that connected nodes share

    def take(self, which: Array | slice) -> NodeInfo:
        degree, *guess = self
        return NodeInfo(degree[which], *(None if it is None else it[which] for it in guess))


class Round(NamedTuple):
    """``number`` counts from 0 on each view, also where the state comes from another view."""

    stats: GraphStats
    number: int
    is_last: bool


class State(NamedTuple):
    """A program's state on some nodes. A warm start sets the first of its ``rows``."""

    rows: Rows
    total: Array = NO_TOTAL  # a global sum: ``apply`` returns these nodes' part, and gets the whole

    def take(self, which: Array | slice) -> State:
        return State(tuple(rows[which] for rows in self.rows), self.total)


class VertexProgram(ABC):
    """Its methods may write over the state and the sums that they are given."""

    name: ClassVar[str]
    signals: ClassVar[tuple[str, ...]]
    """The names of the numbers that it adds to each node's main vector."""
    extra_bytes: ClassVar[int] = 0
    """The memory that it needs for each end of a label, if that is unusually much."""
    converges_slowly: ClassVar[bool] = False
    """Whether a few more labels can change its result far away, so that it must start again."""

    def suits(self, stats: GraphStats) -> bool:
        """Whether to run it on this graph, once the nodes have been counted."""
        return True

    @abstractmethod
    def start(self, nodes: NodeInfo, stats: GraphStats, random: np.random.Generator) -> State:
        """The state before the first round."""

    @abstractmethod
    def scatter(self, state: State, nodes: NodeInfo, now: Round) -> Rows:
        """The values that the labels read of their ends; nothing, to skip this round."""

    @abstractmethod
    def gather(
        self, labels: Labels, values: Rows, edge_state: Rows, now: Round
    ) -> tuple[Rows, Rows]:
        """Each node's sums over these labels, and any state that the labels keep between rounds."""

    @abstractmethod
    def apply(self, state: State, sums: Rows, nodes: NodeInfo, now: Round) -> State:
        """The next state, from each node's sums over all of its labels."""

    @abstractmethod
    def finish(self, state: State, nodes: NodeInfo, stats: GraphStats) -> Array:
        """The :attr:`signals` of any of the nodes, after the last round."""

    def fitted(self, total: Array) -> Self:
        """The program with whatever it keeps from the last round's global sum."""
        return self

    def run(
        self, state: State, edge_state: Rows, labels: Labels, nodes: NodeInfo, rounds: list[Round]
    ) -> tuple[State, Rows]:
        """The state of the nodes and of the labels after these rounds, on a graph in memory."""
        for now in rounds:
            if values := self.scatter(state, nodes, now):
                sums, edge_state = self.gather(labels, values, edge_state, now)
                state = self.apply(state, sums, nodes, now)
        return state, edge_state


Programs = Sequence[VertexProgram]


def rounds_of(stats: GraphStats, count: int) -> list[Round]:
    """This many rounds on one view."""
    return [Round(stats, number, number == count - 1) for number in range(count)]


def signal_names(programs: Programs) -> tuple[str, ...]:
    """The entries of a node's main vector."""
    return tuple(name for program in programs for name in program.signals)


def finished(
    programs: Programs,
    states: Sequence[State],
    nodes: NodeInfo,
    stats: GraphStats,
    spread: Callable[..., Iterable[None]] = map,
) -> pa.ChunkedArray:
    """The main vectors of these nodes, after the last round. A node without labels has zeros.

    ``spread`` may be the ``map`` of a pool of threads.
    """
    table = np.empty((len(nodes.degree), len(signal_names(programs))), HALF)
    largest = np.finfo(HALF).max

    def fill(some: slice) -> None:
        parts = [
            program.finish(state.take(some), nodes.take(some), stats)
            for program, state in zip(programs, states, strict=True)
        ]
        table[some] = np.concatenate(parts, axis=1, dtype=np.float32).clip(-largest, largest)

    list(spread(fill, slices_of(len(table), _NODES_A_THREAD)))
    return pack_rows(table)


def aligned_zeros(nodes: int, width: int) -> Array:
    """Zeros to be read at random: on huge pages, and with no row astride two cache lines."""
    raw = np.empty(nodes * width * 4 + _CACHE_LINE, np.uint8)
    raw.fill(0)
    first = -raw.ctypes.data % _CACHE_LINE
    return raw[first : first + nodes * width * 4].view(np.float32).reshape(nodes, width)


def slices_of(rows: int, size: int = _NODES_AT_ONCE) -> Iterator[slice]:
    """Few enough rows at a time that NumPy's temporaries stay in cache."""
    return (slice(first, first + size) for first in range(0, rows, size))


@inline
def fetch_ahead(dst: Array, label: int, values: Array, sums: Array) -> None:
    """Start loading the rows of a later label's ``dst``. Labels are in the order of ``src``."""
    node = np.int64(dst[min(label + 3 * AHEAD, len(dst) - 1)])
    prefetch(values, node * values.shape[1])
    prefetch(sums, node * sums.shape[1])
