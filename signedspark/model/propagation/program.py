"""The shape that every node signal has: rounds of sums over labels, then an update of each node.

Sums can be taken over any share of the labels and added up later, and an update reads one node's
rows alone. So the same code runs on a whole graph in memory and on shards across a cluster, where
the labels of a hub lie in many tasks.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import inline
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.model.propagation.labels import GraphStats, Labels

Rows = tuple[Array, ...]
"""Arrays with a row for each node. Between tasks, a matrix of floats keeps only three digits."""

NO_TOTAL: Array = np.zeros(0)

_NODES_AT_ONCE = 2048
_CACHE_LINE = 64


class NodeFacts(NamedTuple):
    """What a view says of some nodes. Only a whole graph has a spanning forest to guess from."""

    degree: Array
    side: Array | None = None  # about -1 to 1
    component: Array | None = None  # a tag that connected nodes share

    def take(self, which: Array | slice) -> NodeFacts:
        degree, *guess = self
        return NodeFacts(degree[which], *(None if it is None else it[which] for it in guess))


class Round(NamedTuple):
    """``number`` counts from 0 on each view, also where the state comes from another view."""

    stats: GraphStats
    number: int
    is_last: bool


class State(NamedTuple):
    """One signal on some nodes. The first of its rows is what a fitted core hands on."""

    rows: Rows
    total: Array = NO_TOTAL  # an update gives these nodes' share, and is given the whole graph's

    def take(self, which: Array | slice) -> State:
        return State(tuple(rows[which] for rows in self.rows), self.total)


class Signal(Protocol):
    """A module of this shape. It may write over the state, sums and memory that it is given."""

    @property
    def COLUMNS(self) -> tuple[str, ...]: ...

    def start(self, nodes: NodeFacts, stats: GraphStats, random: np.random.Generator) -> State:
        """Before the first round."""

    def show(self, state: State, nodes: NodeFacts, now: Round) -> Rows:
        """What the labels read of their ends; nothing, to sit the round out."""

    def gather(self, labels: Labels, shown: Rows, memory: Rows, now: Round) -> tuple[Rows, Rows]:
        """Each node's sums over these labels, and what the labels remember for the next round."""

    def update(self, state: State, sums: Rows, nodes: NodeFacts, now: Round) -> State:
        """From each node's sums over all of its labels."""

    def finish(self, state: State, nodes: NodeFacts, stats: GraphStats) -> Array:
        """The columns of any of the nodes, after the last round."""


def rounds_of(stats: GraphStats, count: int) -> list[Round]:
    """So many rounds on one view."""
    return [Round(stats, number, number == count - 1) for number in range(count)]


def run_rounds(
    signal: Signal,
    state: State,
    memory: Rows,
    labels: Labels,
    nodes: NodeFacts,
    rounds: list[Round],
) -> tuple[State, Rows]:
    """The state and the labels' memory after these rounds on a whole graph."""
    for now in rounds:
        if shown := signal.show(state, nodes, now):
            sums, memory = signal.gather(labels, shown, memory, now)
            state = signal.update(state, sums, nodes, now)
    return state, memory


def blank_rows(nodes: int, width: int) -> Array:
    """Zeros to be read at random: on huge pages, and with no row astride two cache lines."""
    raw = np.empty(nodes * width * 4 + _CACHE_LINE, np.uint8)
    raw.fill(0)
    first = -raw.ctypes.data % _CACHE_LINE
    return raw[first : first + nodes * width * 4].view(np.float32).reshape(nodes, width)


def pieces(rows: int, size: int = _NODES_AT_ONCE) -> Iterator[slice]:
    """Few enough rows at a time that NumPy's temporaries stay in cache."""
    return (slice(first, first + size) for first in range(0, rows, size))


@inline
def fetch_ahead(dst: Array, label: int, shown: Array, sums: Array) -> None:
    """Start loading the rows of a later label's ``dst``. Labels are in the order of ``src``."""
    node = np.int64(dst[min(label + 3 * AHEAD, len(dst) - 1)])
    prefetch(shown, node * shown.shape[1])
    prefetch(sums, node * sums.shape[1])
