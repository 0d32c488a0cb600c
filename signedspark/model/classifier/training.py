"""Train a classifier: the more examples there are, the more flexible its kind."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.network import linear, train_logistic, train_network
from signedspark.model.classifier.trees import Boosting, Trees, blank_trees, train_trees
from signedspark.model.config import FitConfig
from signedspark.model.formats import LEADING_COLUMNS
from signedspark.model.propagation.labels import GraphStats

FEWEST_LABELS = 500
FEWEST_OF_A_SIGN = 30
"""With fewer examples than either of these, the classifier is a small logistic regression."""

# The prior means of that regression's weights, since a handful of labels cannot teach it
# that the enemy of a friend tends to be an enemy.
_PRIOR = {
    "reputation": 0.5,
    "same_side": 1.0,
    "side_product": 1.0,
    "reverse_positive": 1.0,
    "reverse_negative": -1.0,
    "factions_leading_cosine": 0.5,
    "factions_cosine": 0.0,
    "friends_cosine": 0.0,
}
# The prior if the labels are nearly a forest. Hiding an edge of a forest disconnects its ends, so
# such examples cannot show what sides are worth. They get just enough weight to settle close calls.
_FOREST_PRIOR = {"reputation": 0.5, "same_side": 0.5}
_LEAST_ON_CYCLES = 0.05

_MANY_EXAMPLES = 50_000  # with fewer, trees take shorter steps
_FORESTS, _PERIODS = 4, 10
_HALF_LIFE = 0.15  # of an example's weight, as a share of the labels


class Examples(NamedTuple):
    """A row for each label, of features that were computed without it."""

    features: Array
    sign: Array
    quantile: Array | None = None  # in a split by time: the share of the labels that came earlier

    def take(self, which: Array | slice) -> Examples:
        quantile = None if self.quantile is None else self.quantile[which]
        return Examples(self.features[which], self.sign[which], quantile)


def train_classifier(
    examples: Examples,
    columns: Sequence[str],
    stats: GraphStats,
    config: FitConfig,
    attributes: int = 0,
) -> Classifier:
    """The last ``attributes`` of the ``columns`` are the user's, which need no other label."""
    features, positive = examples.features, examples.sign > 0
    if stats.positive in (0, stats.labels):
        return constant_classifier(stats, features.shape[1])
    if len(positive) < FEWEST_LABELS or min(positive.sum(), (~positive).sum()) < FEWEST_OF_A_SIGN:
        return _small_regression("few-labels", _PRIOR, examples, columns, stats, attributes)
    if examples.quantile is not None:
        return _forward_trees(features, positive, examples.quantile, config.seed)
    on_cycles = np.mean(features[:, columns.index("same_side")] != 0)
    if on_cycles < _LEAST_ON_CYCLES and not attributes:
        return _small_regression("few-cycles", _FOREST_PRIOR, examples, columns, stats, attributes)
    return _network_and_trees(features, positive, config.quick, config.seed)


def constant_classifier(stats: GraphStats, features: int) -> Classifier:
    """The base rate for every pair."""
    return _regression("constant", np.zeros(features), stats.base_log_odds)


def _regression(kind: str, weights: Array, bias: float) -> Classifier:
    return Classifier(kind, linear(weights, bias), blank_trees(0))


def _small_regression(
    kind: str,
    prior: dict[str, float],
    examples: Examples,
    columns: Sequence[str],
    stats: GraphStats,
    attributes: int,
) -> Classifier:
    weights = np.zeros(examples.features.shape[1])
    used = [*map(columns.index, prior), *range(len(weights) - attributes, len(weights))]
    expected = np.array([*prior.values(), *np.zeros(attributes), stats.base_log_odds])
    fitted = train_logistic(examples.features[:, used], examples.sign > 0, expected)
    weights[used] = fitted.weights[:, 0]
    return _regression(kind, weights, fitted.bias[0])


def _network_and_trees(features: Array, positive: Array, quick: bool, seed: int) -> Classifier:
    """The two err differently, so the mean of their log-odds beats either."""
    step = 0.1 * min(1.0, max(0.5, math.sqrt(len(positive) / _MANY_EXAMPLES)))
    least_gain = max(1.0, 10 * FEWEST_LABELS / len(positive))  # few examples are easily overfitted
    boosting = Boosting(*(40, 2 * step) if quick else (100, step), min_gain_to_split=least_gain)
    with ThreadPoolExecutor(1) as beside:
        trees = beside.submit(train_trees, features, positive, boosting, stream_key(seed, "trees"))
        random = np.random.default_rng(stream_key(seed, "network"))
        network = train_network(
            features, positive, random, 500 if quick else 2000, len(LEADING_COLUMNS)
        )
    return Classifier("full", network, trees.result()).scaled(0.5, 0.5)


def _forward_trees(features: Array, positive: Array, quantile: Array, seed: int) -> Classifier:
    """For the future: the mean of a few boosted forests, which split only for a large gain.

    Signs come in bursts, so examples say far less than their number suggests. A network learns the
    bursts, and carries trends on past their end.
    """
    weight, caution = 0.5 ** ((1 - quantile) / _HALF_LIFE), min(1.0, len(quantile) / 20_000)
    boosting = Boosting(
        num_iterations=50,
        feature_fraction=0.6,
        bagging_fraction=1.0,
        min_data_in_leaf=max(20, int(200 * caution)),
        min_gain_to_split=max(3.0, 40 * caution),
        lambda_l2=10.0,
    )

    def forest(number: int) -> Trees:
        key = stream_key(seed, "trees", number)
        return train_trees(features, positive, boosting, key, weight / weight.mean())

    with ThreadPoolExecutor(2) as pool:
        trees = Trees(*map(np.concatenate, zip(*pool.map(forest, range(_FORESTS)), strict=True)))
    classifier = Classifier("forward", linear(np.zeros(features.shape[1]), 0), trees)
    return classifier.scaled(0, _shrinkage(positive, quantile) / _FORESTS)


def _shrinkage(positive: Array, quantile: Array) -> float:
    """The factor by which to shrink log-odds, if the base rate keeps drifting as it has.

    A logistic curve, blurred by normal noise of variance v, is nearly one that is flatter by a
    factor of ``sqrt(1 + pi * v / 8)``.
    """
    period = np.unique((quantile * _PERIODS).astype(int), return_inverse=True)[1]
    wins, losses = (np.bincount(period, side) + 1 for side in (positive, ~positive))
    sampling = 1 / wins + 1 / losses
    jumps = np.diff(np.log(wins / losses)) ** 2 - sampling[1:] - sampling[:-1]
    return 1 / math.sqrt(1 + math.pi / 8 * max(0.0, jumps.sum() / max(1, len(jumps))))
