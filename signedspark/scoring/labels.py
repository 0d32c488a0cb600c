"""Labelled edges, and the views that hide some of them in turn."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, Graph
from signedspark.graph.hashing import mix, uniform
from signedspark.graph.jit import kernel
from signedspark.graph.memory import filled

FOLDS = 10
COMBINER_SAMPLE = 100_000
"""The folds together hold about this many labels at most; the combiner learns from those."""


class Labels(NamedTuple):
    """Edges of known sign, without loops. A pair may occur once in each direction.

    Every field after the graph has a value for each label, and goes wherever the label goes.
    """

    graph: Graph
    sign: Array  # int8; +1 or -1
    direction: Array  # int8; +1 if src gave the sign to dst, -1 if dst did, 0 if both or neither

    def take(self, which: Array) -> Labels:
        """The same nodes with only these labels, given as a mask or as indices."""
        return Labels(self.graph.subgraph(which), *(column[which] for column in self[1:]))


class Census(NamedTuple):
    """All that a part of the graph needs to know about the whole."""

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
        return max(13, self.nodes.bit_length()) + 1

    @property
    def mean_degree(self) -> float:
        return 2 * self.labels / self.nodes

    @property
    def fold_share(self) -> float:
        """The share of the labels in each fold."""
        return min(1 / FOLDS, COMBINER_SAMPLE / self.labels)

    @property
    def folds(self) -> int:
        """How many folds fill the combiner's sample: ten for a small graph, one for a large."""
        return min(FOLDS, math.ceil(FOLDS * COMBINER_SAMPLE / self.labels))


class View(NamedTuple):
    """The labels outside the folds ``first..last``; those of fold ``first`` are its examples.

    A random fold is ``View(k, k)``. Folds that follow the clock make ``View(k, last)`` the past.
    """

    first: int
    last: int

    def of(self, labels: Labels, fold: Array) -> Labels:
        """A hidden label keeps its place with a sign of 0, which every signal passes over."""
        if self.first > self.last:
            return labels
        return labels._replace(sign=labels.sign * ((fold < self.first) | (fold > self.last)))

    def examples(self, fold: Array) -> Array:
        """The indices of the labels that the combiner learns from, under this view."""
        return np.flatnonzero((fold == self.first) & (self.first <= self.last))


EVERYTHING = View(1, 0)


def views_of(census: Census) -> list[View]:
    """A view for each fold, and last the one that the model keeps."""
    return [*(View(fold, fold) for fold in range(1, census.folds + 1)), EVERYTHING]


def draw_folds(graph: Graph, census: Census, key: int) -> Array:
    """Each label's fold, which only the key and its two nodes decide."""
    return folds(_draw_for_edges(graph, key), census)


def folds(draw: Array, census: Census) -> Array:
    """The fold of each label from a uniform draw in [0, 1); 0 if it is never hidden."""
    fold = np.zeros(len(draw), np.int8)
    near = np.flatnonzero(draw < (census.folds + 1) * census.fold_share)
    number = draw[near] // census.fold_share + 1
    fold[near] = np.where(number <= census.folds, number, 0)
    return fold


@kernel
def label_degrees(labels: Labels) -> Array:
    """How many labels that are not hidden each node has."""
    degree = filled(labels.graph.nodes, 0)
    for label in range(len(labels.sign)):
        shown = labels.sign[label] != 0
        degree[labels.graph.src[label]] += shown
        degree[labels.graph.dst[label]] += shown
    return degree


@kernel
def _draw_for_edges(graph: Graph, key: int) -> Array:
    draw = np.empty(len(graph.src), np.float64)
    for edge in range(len(draw)):
        draw[edge] = uniform(mix(key, graph.src[edge]), graph.dst[edge])
    return draw
