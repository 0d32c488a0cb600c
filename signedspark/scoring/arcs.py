"""Labelled edges as their nodes see them, and the folds that hide some of them in turn."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, Graph, adjacency
from signedspark.graph.hashing import mix, uniform
from signedspark.graph.jit import inline, kernel
from signedspark.graph.memory import AHEAD, prefetch

FOLDS = 10
COMBINER_SAMPLE = 100_000
"""The folds together hold about this many labels at most; the combiner learns from those."""

# An arc's role is a set of flags. A label without a direction is both given and received, and
# LEADS marks the one of its two arcs that stands for it.
GIVEN, RECEIVED, LEADS = 1, 2, 4


class Labels(NamedTuple):
    """Edges of known sign, without loops. A pair may occur once in each direction."""

    graph: Graph
    sign: Array  # int8; +1 or -1
    direction: Array  # int8; +1 if src gave the sign to dst, -1 if dst did, 0 if both or neither


class Census(NamedTuple):
    """All that a part of the graph needs to know about the whole. ``nodes`` may be an estimate."""

    nodes: int
    labels: int
    positive: int

    @property
    def base_rate(self) -> float:
        """The share of positive labels, by Laplace's rule so that it is never 0 or 1."""
        return (self.positive + 1) / (self.labels + 2)

    @property
    def rounds(self) -> int:
        """Enough for a pattern that gains on noise by half each round to emerge from it."""
        return max(13, self.nodes.bit_length())

    @property
    def fold_share(self) -> float:
        """The share of the labels in each fold."""
        return min(1 / FOLDS, COMBINER_SAMPLE / self.labels)

    @property
    def folds(self) -> int:
        """How many folds fill the combiner's sample: ten for a small graph, one for a large."""
        return min(FOLDS, math.ceil(FOLDS * COMBINER_SAMPLE / self.labels))


class Arcs(NamedTuple):
    """Each label once at each of its ends; node ``v`` owns ``start[v]:start[v + 1]``.

    ``neighbor`` indexes the rows that the nodes hear. In one process those are the nodes
    themselves; in a shard of a distributed fit they are copies of other shards' nodes.
    """

    start: Array
    neighbor: Array
    sign: Array
    role: Array
    fold: Array  # from 1; 0 for a label that is never hidden

    @property
    def nodes(self) -> int:
        return len(self.start) - 1

    def owners(self, arcs: Array) -> Array:
        """The node of each of these arcs."""
        return (np.searchsorted(self.start, arcs, side="right") - 1).astype(np.int32)

    def hiding(self, fold: int) -> Arcs:
        """The arcs outside a fold; fold 0 hides nothing."""
        if fold == 0:
            return self
        shown = self.fold != fold
        hidden_before = np.searchsorted(np.flatnonzero(~shown), self.start)
        start = (self.start - hidden_before).astype(np.int32)
        return Arcs(start, *(column[shown] for column in self[1:]))


def arcs_of(labels: Labels, census: Census, key: int) -> Arcs:
    """List each label at both ends, in a fold that only the key and its two nodes decide."""
    lists = adjacency(labels.graph)
    at_src = lists.neighbor == labels.graph.dst[lists.edge]
    role = roles(labels.direction[lists.edge], at_src)
    fold = folds(_draw_for_edges(labels.graph, key), census)
    return Arcs(lists.start, lists.neighbor, labels.sign[lists.edge], role, fold[lists.edge])


def roles(direction: Array, at_src: Array) -> Array:
    """The role of each arc, from its label's direction and the end where it stands."""
    both = GIVEN | RECEIVED
    by_end_and_direction = np.array(
        [[GIVEN | LEADS, both, RECEIVED], [RECEIVED, both | LEADS, GIVEN | LEADS]], np.int8
    )
    return by_end_and_direction.take(3 * at_src.view(np.int8) + direction + 1)


def folds(draw: Array, census: Census) -> Array:
    """The fold of each label, from a uniform draw in [0, 1)."""
    fold = draw // census.fold_share + 1
    return np.where(fold <= census.folds, fold, 0).astype(np.int8)


@inline
def fetch_ahead(neighbor: Array, arc: int, heard: Array) -> None:
    """Start loading the row that a later arc will read, which may lie across two cache lines."""
    first = np.int64(neighbor[min(arc + 3 * AHEAD, len(neighbor) - 1)]) * heard.shape[1]
    prefetch(heard, first)
    prefetch(heard, first + heard.shape[1] - 1)


@kernel
def _draw_for_edges(graph: Graph, key: int) -> Array:
    draw = np.empty(len(graph.src), np.float64)
    for edge in range(len(draw)):
        draw[edge] = uniform(mix(key, graph.src[edge]), graph.dst[edge])
    return draw
