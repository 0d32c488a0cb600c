"""A head start: fit the labels among the best connected nodes first.

From noise, a pattern takes about log(nodes) rounds to emerge. Where degrees are skewed, a small
core is denser than the whole and shows the pattern more clearly, so those rounds are spent on it
alone, and a few more carry the pattern to the other nodes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, Graph, adjacency
from signedspark.model.features.sides import with_forest
from signedspark.model.propagation.labels import GraphStats, Labels, label_degrees
from signedspark.model.propagation.program import NodeFacts, Signal, State, rounds_of, run_rounds
from signedspark.model.propagation.vectors import signals_of

MOST_LABELS = 2_000_000
_LARGEST_SHARE = 1 / 8


class Core(NamedTuple):
    """Its nodes, rising, and their first rows in each signal."""

    nodes: Array
    rows: list[Array]


def core_labels(labels: Labels, degree: Array, stats: GraphStats) -> Labels:
    """These labels' share of the core: those whose lesser end has the most labels."""
    room = int(len(labels.sign) * min(_LARGEST_SHARE, MOST_LABELS / stats.labels))
    lesser = np.minimum(degree[labels.graph.src], degree[labels.graph.dst]) * (labels.sign != 0)
    return labels.take(np.flatnonzero(lesser > np.partition(lesser, -room - 1)[-room - 1]))


def fit_core(labels: Labels, stats: GraphStats, key: int) -> Core | None:
    """None if these labels, whose nodes may have any numbers, are sparser than the whole."""
    numbers, ends = np.unique(np.append(*labels.graph[1:]), return_inverse=True)
    if len(ends) <= stats.mean_degree * len(numbers):
        return None
    labels = labels._replace(graph=Graph(len(numbers), *np.split(ends.astype(np.int32), 2)))
    own = stats._replace(nodes=len(numbers), labels=len(labels.sign))
    own = own._replace(positive=int((labels.sign > 0).sum()))
    nodes = with_forest(NodeFacts(label_degrees(labels)), adjacency(labels.graph), labels.sign)
    rounds, rows = rounds_of(own, own.rounds), []
    for signal in signals_of(own):
        state = signal.start(nodes, own, np.random.default_rng(key))
        rows.append(run_rounds(signal, state, (), labels, nodes, rounds)[0].rows[0])
    # Islands of the core choose their sides apart, so only the largest hub's may lead the rest.
    leads = nodes.component == 1
    return Core(numbers[leads], [it[leads] for it in rows])


def start_from(
    core: Core | None, signal: Signal, nodes: NodeFacts, stats: GraphStats, key: int
) -> State:
    """The signal's first state, with what the core found. Any other signal is told who is in it."""
    state, own = signal.start(nodes, stats, np.random.default_rng(key)), signals_of(stats)
    if core is not None:
        state.rows[0][core.nodes] = core.rows[own.index(signal)] if signal in own else True
    return state


def catching_up(stats: GraphStats) -> int:
    """The rounds in which the signals of the only fold take in the labels that it hid."""
    return 2 if stats.fold_share < 0.03 else 3
