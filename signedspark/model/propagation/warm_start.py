"""A warm start: run the programs on a dense core of the graph first.

From a random start, a pattern takes about log(nodes) rounds to emerge. Where degrees are skewed,
the labels among the best connected nodes are a small graph that shows the pattern more clearly. So
those rounds are spent on that core alone, and a few more carry the result to the other nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, Graph, adjacency
from signedspark.graph.jit import in_place
from signedspark.model.propagation.forest import with_forest
from signedspark.model.propagation.labels import GraphStats, Labels, label_degrees
from signedspark.model.propagation.program import (
    NodeInfo,
    Programs,
    Round,
    Rows,
    State,
    VertexProgram,
    rounds_of,
)

MOST_LABELS = 2_000_000
_LARGEST_SHARE = 1 / 8
_NEARLY_ALL = 0.98
_ROUNDS_TO_SETTLE = 2  # a partitioned fit plans one round ahead, so no fewer
_FEWEST_ROUNDS = 4


class Core(NamedTuple):
    """Its nodes, rising, and by the name of each program the first rows of their state."""

    nodes: Array
    rows: dict[str, Array]


def core_labels(labels: Labels, degree: Array, stats: GraphStats) -> Labels:
    """The labels that belong to the core: those whose less connected end has the most labels."""
    room = int(len(labels.sign) * min(_LARGEST_SHARE, MOST_LABELS / stats.labels))
    lesser = np.minimum(degree[labels.graph.src], degree[labels.graph.dst]) * (labels.sign != 0)
    return labels.take(np.flatnonzero(lesser > np.partition(lesser, -room - 1)[-room - 1]))


def fit_core(programs: Programs, labels: Labels, stats: GraphStats, key: int) -> Core | None:
    """Run the programs on the core's labels; None if those are no denser than the whole graph."""
    numbers, ends = np.unique(np.append(*labels.graph[1:]), return_inverse=True)
    if len(ends) <= stats.mean_degree * len(numbers):
        return None
    labels = labels._replace(graph=Graph(len(numbers), *np.split(ends.astype(np.int32), 2)))
    own = GraphStats(len(numbers), len(labels.sign), int((labels.sign > 0).sum()), stats.k)
    nodes = with_forest(NodeInfo(label_degrees(labels)), adjacency(labels.graph), labels.sign)
    # Each component of the core chooses its sides apart, so only the largest hub's is kept.
    kept, rounds, rows = nodes.component == 1, rounds_of(own, own.rounds), {}
    for program in programs:
        state = program.start(nodes, own, np.random.default_rng(key))
        rows[program.name] = program.run(state, (), labels, nodes, rounds)[0].rows[0][kept]
    return Core(numbers[kept], rows)


def start_from(
    core: Core | None, program: VertexProgram, nodes: NodeInfo, stats: GraphStats, key: int
) -> State:
    """A program's first state, with what it found on the core."""
    state = program.start(nodes, stats, np.random.default_rng(key))
    if core is not None:
        state.rows[0][core.nodes] = True if isinstance(program, Reach) else core.rows[program.name]
    return state


def catch_up_rounds(stats: GraphStats) -> int:
    """With a single fold, its state is the warm start of the run on all labels, for this long."""
    return 2 if stats.fold_share < 0.03 else 3


class Reach(VertexProgram):
    """Marks the nodes that the core's result has reached, which tells when to stop."""

    name, signals = "reach", ()

    def start(self, nodes: NodeInfo, stats: GraphStats, random: np.random.Generator) -> State:
        return State((np.zeros(len(nodes.degree), np.bool_),))

    def scatter(self, state: State, nodes: NodeInfo, now: Round) -> Rows:
        return state.rows

    def gather(
        self, labels: Labels, values: Rows, edge_state: Rows, now: Round
    ) -> tuple[Rows, Rows]:
        reached = values[0].copy()
        _spread(labels, values[0], reached)
        return (reached,), ()

    def apply(self, state: State, sums: Rows, nodes: NodeInfo, now: Round) -> State:
        """The total is the weight of the nodes reached, and of all. A leaf weighs nothing."""
        weight = np.maximum(nodes.degree - 1, 0)
        return State(sums, np.array([weight[sums[0]].sum(), weight.sum()], np.float64))

    def finish(self, state: State, nodes: NodeInfo, stats: GraphStats) -> Array:
        return np.empty((len(nodes.degree), 0), np.float32)


def rounds_needed(total: Array, now: Round) -> int:
    """How many rounds a view needs in all, as far as this round can tell.

    ``total`` is that of :class:`Reach`. Nodes that the core does not reach need all the rounds.
    """
    if total[0] < _NEARLY_ALL * total[1]:
        return now.stats.rounds
    return min(now.stats.rounds, max(_FEWEST_ROUNDS, now.number + 1 + _ROUNDS_TO_SETTLE))


@in_place
def _spread(labels: Labels, reached: Array, following: Array) -> None:
    for label in range(len(labels.sign)):
        src, dst, shown = labels.graph.src[label], labels.graph.dst[label], labels.sign[label] != 0
        following[src] |= shown & reached[dst]
        following[dst] |= shown & reached[src]
