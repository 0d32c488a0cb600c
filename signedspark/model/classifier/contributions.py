"""What each feature adds to a row's log-odds, compared with a typical training example.

In a tree, each split on the row's path credits its feature with the change in the expected leaf
(Saabas's method). In the network, gradients are integrated along the line from the mean example to
the row, which for one rectified layer has a closed form. Both are exact: a constant base and the
contributions add up to the log-odds.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.examples import Examples
from signedspark.model.classifier.network import Network, network_log_odds
from signedspark.model.classifier.trees import DEPTH, SPLITS, Trees

_MOST_EXAMPLES = 4000
_DIGITS = 4


class Background(NamedTuple):
    """The rows that others are compared with, as far as a classifier can tell them apart."""

    means: Array  # of each feature
    right: Array  # for each split of each tree, the share of its rows that go right
    stale_right: Array  # the same for the trees of a stale history, of which there may be none

    @classmethod
    def of(cls, classifier: Classifier, examples: Examples, columns: Array) -> Background:
        """``columns`` is a mask of the examples' features that the classifier reads."""
        some = examples.thinned(_MOST_EXAMPLES)
        rows, weight = np.ascontiguousarray(some.features[:, columns].T), some.weight
        right, stale_right = _shares(classifier.trees, rows, weight), np.empty((0, SPLITS))
        if classifier.stale is not None:
            stale_right = _shares(classifier.stale.trees, rows, weight)
        return cls(*(it.round(_DIGITS) for it in (some.means[columns], right, stale_right)))


class Attribution:
    """Adds up a classifier's contributions into ``count`` sums. ``sums`` has each feature's."""

    def __init__(
        self, classifier: Classifier, background: Background, sums: Array, count: int
    ) -> None:
        self._network, self._stale = classifier.network, classifier.stale
        self._means, self._sums = background.means.astype(np.float32), sums
        self._summing = (sums == np.arange(count)[:, None]).astype(np.float32)
        self._paths = _Paths.of(classifier.trees, background.right, sums)
        self.base = float(network_log_odds(self._network, self._means[None])[0]) + self._paths.base
        if self._stale is not None:
            self._stale_paths = _Paths.of(self._stale.trees, background.stale_right, sums)

    def __call__(self, features: Array) -> Array:
        """A row for each sum, and a column for each row of ``features``."""
        columns = np.ascontiguousarray(features.T)
        sums = self._summing @ _of_network(self._network, self._means, columns)
        _add_paths(self._paths, columns, sums)
        if self._stale is not None:
            stale = np.zeros_like(sums)
            _add_paths(self._stale_paths, columns, stale)
            # The feature that blends those trees in also answers for their other base.
            age = self._sums[np.argmax(np.abs(self._stale.share.weights[:, 0]))]
            stale[age] += self._stale_paths.base - self.base
            sums += network_log_odds(self._stale.share, features).clip(0, 1) * (stale - sums)
        return sums


class _Paths(NamedTuple):
    """Trees, with what each step down a path adds to the expected leaf."""

    feature: Array
    cut: Array
    sum: Array  # that each split adds to
    step: Array  # for each node but the root, in the numbering of splits
    base: float

    @classmethod
    def of(cls, trees: Trees, right: Array, sums: Array) -> _Paths:
        expected = np.hstack([np.zeros((len(trees.leaf), SPLITS)), trees.leaf])
        for split in reversed(range(SPLITS)):
            low, high = expected[:, 2 * split + 1], expected[:, 2 * split + 2]
            expected[:, split] = low + right[:, split] * (high - low)
        parent = (np.arange(2 * SPLITS + 1) - 1).clip(0) // 2
        step = np.ascontiguousarray(expected - expected[:, parent], np.float32)
        own = np.ascontiguousarray(sums[trees.feature], np.uint16)
        return cls(trees.feature, trees.cut, own, step, float(expected[:, 0].sum()))


def _shares(trees: Trees, columns: Array, weight: Array) -> Array:
    """A split that no row reaches gets the share of all the rows."""
    right = np.empty(trees.cut.shape)
    for tree, (feature, cut) in enumerate(zip(trees.feature, trees.cut, strict=True)):
        above, reaching = columns[feature] > cut[:, None], [weight]
        for split in range(SPLITS):
            here = reaching[split]
            rows = here if here.any() else weight
            right[tree, split] = rows @ above[split] / rows.sum()
            reaching += [here * ~above[split], here * above[split]]
    return right


def _of_network(network: Network, means: Array, columns: Array) -> Array:
    """Each unit shares out its change among its inputs, in proportion to theirs."""
    moved = columns - means[:, None]
    before = (means @ network.weights + network.bias)[:, None]
    change = network.weights.T @ moved
    slope = np.maximum(before + change, 0) - np.maximum(before, 0)
    with np.errstate(invalid="ignore"):
        slope /= change
    slope = np.where(change == 0, before > 0, slope)
    slope[0] = 1  # the linear unit
    moved *= (network.weights * network.output) @ slope
    return moved


@in_place
def _add_paths(paths: _Paths, columns: Array, sums: Array) -> None:
    for tree in range(len(paths.step)):
        feature, cut, own, step = (
            paths.feature[tree],
            paths.cut[tree],
            paths.sum[tree],
            paths.step[tree],
        )
        for row in range(columns.shape[1]):
            node = np.uint64(0)
            for _ in range(DEPTH):
                split = node
                node = np.uint64(2) * split + np.uint64(
                    1 + (columns[feature[split], row] > cut[split])
                )
                sums[own[split], row] += step[node]
