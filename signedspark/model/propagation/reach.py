"""Which nodes have heard from the core: a signal that gives no column, but ends the rounds."""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.propagation.labels import GraphStats, Labels
from signedspark.model.propagation.program import NodeFacts, Round, Rows, State

COLUMNS: tuple[str, ...] = ()

_NEARLY_ALL = 0.98
_ROUNDS_TO_SETTLE = 2  # a fit in shards plans one round ahead, so no fewer
_FEWEST_ROUNDS = 4


def start(nodes: NodeFacts, stats: GraphStats, random: np.random.Generator) -> State:
    """No node, until a core says otherwise."""
    return State((np.zeros(len(nodes.degree), np.bool_),))


def show(state: State, nodes: NodeFacts, now: Round) -> Rows:
    return state.rows


def gather(labels: Labels, shown: Rows, memory: Rows, now: Round) -> tuple[Rows, Rows]:
    heard = shown[0].copy()
    _spread(labels, shown[0], heard)
    return (heard,), ()


def update(state: State, sums: Rows, nodes: NodeFacts, now: Round) -> State:
    """The total weighs the nodes reached, and all. A leaf, as in a stray pair, weighs nothing."""
    weight = np.maximum(nodes.degree - 1, 0)
    return State(sums, np.array([weight[sums[0]].sum(), weight.sum()], np.float64))


def finish(state: State, nodes: NodeFacts, stats: GraphStats) -> Array:
    return np.empty((len(nodes.degree), 0), np.float32)


def rounds_needed(total: Array, now: Round) -> int:
    """How many rounds a view needs in all, as far as the total of this round can tell.

    What lies far from the core, or apart from it, must find its pattern in noise, which is slow.
    """
    if total[0] < _NEARLY_ALL * total[1]:
        return now.stats.rounds
    return min(now.stats.rounds, max(_FEWEST_ROUNDS, now.number + 1 + _ROUNDS_TO_SETTLE))


@in_place
def _spread(labels: Labels, reached: Array, heard: Array) -> None:
    for label in range(len(labels.sign)):
        src, dst, shown = labels.graph.src[label], labels.graph.dst[label], labels.sign[label] != 0
        heard[src] |= shown & reached[dst]
        heard[dst] |= shown & reached[src]
