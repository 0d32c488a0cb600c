"""Labelled edges as arrays, and the folds into which cross fitting divides them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, Graph
from signedspark.graph.hashing import edge_draws
from signedspark.graph.jit import helper, in_place

FOLDS = 10
TRAINING_EXAMPLES = 100_000
"""The classifier learns from about this many labels at most."""
RARE_EXAMPLES = 300
"""If a uniform sample would hold fewer examples of one sign, that sign is oversampled."""
_MOST_HIDDEN = 2 / 3  # of the labels of a rare sign, in one fold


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


def base_rate_of(labels: int, positive: int) -> float:
    """The share of positive labels, by Laplace's rule so that it is never 0 or 1."""
    return (positive + 1) / (labels + 2)


class GraphStats(NamedTuple):
    """The size of the whole labelled graph, which is all that one partition needs to know of it."""

    nodes: int
    labels: int
    positive: int
    k: int = FOLDS  # of k-fold cross fitting, or 0 for no folds

    @property
    def base_rate(self) -> float:
        return base_rate_of(self.labels, self.positive)

    @property
    def base_log_odds(self) -> float:
        return math.log(self.base_rate / (1 - self.base_rate))

    @property
    def rounds(self) -> int:
        """How many rounds to run: enough for a pattern that grows by half in each to beat noise."""
        return max(13, self.nodes.bit_length()) + 1

    @property
    def mean_degree(self) -> float:
        return 2 * self.labels / self.nodes

    @property
    def is_large(self) -> bool:
        """Whether a single fold of a tenth holds more examples than the classifier needs."""
        return self.labels >= FOLDS * TRAINING_EXAMPLES

    @property
    def fold_share(self) -> float:
        """The share of the labels in each fold."""
        return min(1 / max(1, self.k), self.sample / self.labels)

    @property
    def sample(self) -> int:
        """About the most labels in all the folds together. A quick fit has a smaller k."""
        return TRAINING_EXAMPLES * self.k**2 // FOLDS**2

    @property
    def folds(self) -> int:
        """How many folds fill the classifier's sample: ten for a small graph, one for a large."""
        return min(self.k, math.ceil(self.k * self.sample / self.labels))

    @property
    def rare_sign(self) -> int:
        return 1 if 2 * self.positive < self.labels else -1

    @property
    def oversampling(self) -> float:
        """How many times likelier a label of the rare sign is to be an example than another."""
        if not (wanted := min(self.positive, self.labels - self.positive) * self.folds):
            return 1.0
        return max(1.0, min(_MOST_HIDDEN, 1 / self.folds, RARE_EXAMPLES / wanted) / self.fold_share)


class View(NamedTuple):
    """The graph with one fold's labels hidden. Those labels are this view's examples."""

    hidden: int  # the fold, counted from 1; 0 hides nothing

    def of(self, labels: Labels, fold: Array) -> Labels:
        """A hidden label keeps its place with a sign of 0, which every program passes over."""
        return labels._replace(sign=labels.sign * (fold != self.hidden)) if self.hidden else labels

    def examples(self, fold: Array) -> Array:
        """The indices of the labels that the classifier learns from, under this view."""
        return np.flatnonzero((fold == self.hidden) & (self.hidden > 0))


EVERYTHING = View(0)


def views_of(stats: GraphStats) -> list[View]:
    """A view for each fold, and last the one with all the labels."""
    return [*map(View, range(1, stats.folds + 1)), EVERYTHING]


def draw_folds(labels: Labels, stats: GraphStats, key: int) -> Array:
    """Each label's fold, which the key and its two nodes decide, and its sign if that is rare."""
    draw = edge_draws(labels.graph.src, labels.graph.dst, key)
    if stats.oversampling > 1:
        draw[labels.sign == stats.rare_sign] /= stats.oversampling
    return folds(draw, stats)


def folds(draw: Array, stats: GraphStats) -> Array:
    """The fold of each label from a uniform draw in [0, 1); 0 if it is never hidden."""
    fold = np.zeros(len(draw), np.int8)
    near = np.flatnonzero(draw < (stats.folds + 1) * stats.fold_share)
    number = draw[near] // stats.fold_share + 1
    fold[near] = np.where(number <= stats.folds, number, 0)
    return fold


@helper
def label_ways(labels: Labels, label: int) -> int:
    """In how many directions a label counts: 2 if it has none, and 0 if it is hidden."""
    return (labels.sign[label] != 0) * (1 + (labels.direction[label] == 0))


@helper
def label_ends(labels: Labels, label: int, way: int) -> tuple[np.uint32, np.uint32]:
    """The giver and the receiver, without a branch that the processor could not predict."""
    src, dst = labels.graph.src[label], labels.graph.dst[label]
    swap = (dst - src) * (way + (labels.direction[label] < 0))
    return np.uint32(src + swap), np.uint32(dst - swap)


def label_degrees(labels: Labels) -> Array:
    """How many labels that are not hidden each node has."""
    degree = np.zeros(labels.graph.nodes, np.int32)
    _count_shown(labels, degree)
    return degree


@in_place
def _count_shown(labels: Labels, degree: Array) -> None:
    for label in range(len(labels.sign)):
        shown = labels.sign[label] != 0
        degree[labels.graph.src[label]] += shown
        degree[labels.graph.dst[label]] += shown
