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
    # Of a log, what happened last and lately tends to happen again.
    "pair_last_sign": 1.0,
    "reverse_last_sign": 0.5,
    "pair_rate_ever": 0.5,
    "src_gave_rate_3": 0.25,
    "dst_got_rate_2": 0.25,
    "dst_got_rate_3": 0.25,
}
# The prior if the labels are nearly a forest. Hiding an edge of a forest disconnects its ends, so
# such examples cannot show what sides are worth. They get just enough weight to settle close calls.
_FOREST_PRIOR = {"reputation": 0.5, "same_side": 0.5}
_LEAST_ON_CYCLES = 0.05

_MANY_EXAMPLES = 50_000  # with fewer, trees take shorter steps
_FEW_EVENTS = 5000  # up to here, the repeats of an event count for nothing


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
        of_pairs = np.array(["giver" not in it and "receiver" not in it for it in columns])
        of_pairs[len(columns) - attributes :] = True
        return _forward(examples, examples.quantile, of_pairs, stats.labels, config.seed)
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
    prior = {name: mean for name, mean in prior.items() if name in columns}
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


def _forward(
    examples: Examples, quantile: Array, of_pairs: Array, events: int, seed: int
) -> Classifier:
    """For the future: the mean log-odds of a network, and of a flexible and a cautious forest.

    Signs come in bursts, so examples say less than their number suggests. And a node's features in
    the graph barely change from one of its events to the next, so they let a learner memorise it.
    Only the cautious forest reads those; the others keep to the columns ``of_pairs``.
    """
    features, positive, age = examples.features, examples.sign > 0, 1 - quantile
    columns, distinct = np.flatnonzero(of_pairs), min(events, len(age))
    own, repeats = features[:, columns], len(age) / distinct
    gain = repeats * float(np.clip(_MANY_EXAMPLES / distinct, 3, 15))  # chance alone gains about 10
    both = Boosting(min_data_in_leaf=int(25 * repeats), lambda_l2=20)
    flexible = both._replace(num_iterations=120, feature_fraction=0.15, min_gain_to_split=gain)
    cautious = both._replace(num_iterations=50, min_gain_to_split=20 * repeats)

    def forest(matrix: Array, boosting: Boosting, half_life: float) -> Trees:
        """Older examples weigh less. The ``half_life`` is a share of the events."""
        weight, key = 0.5 ** (age / half_life), stream_key(seed, "trees", boosting.num_iterations)
        return train_trees(matrix, positive, boosting, key, weight / weight.mean())

    with ThreadPoolExecutor(1) as beside:
        training = beside.submit(forest, own, flexible, half_life=0.5)
        random = np.random.default_rng(stream_key(seed, "network"))
        size = min(len(age), distinct * max(1, distinct / _FEW_EVENTS))
        network = train_network(own, positive, random, correlated=len(columns), size=size)
        second, first = forest(features, cautious, half_life=0.15), training.result()
    first = first._replace(feature=columns[first.feature].astype(first.feature.dtype))
    weights = np.zeros((len(of_pairs), len(network.bias)), np.float32)
    weights[columns] = network.weights
    trees = Trees(*map(np.concatenate, zip(first, second, strict=True)))
    return Classifier("forward", network._replace(weights=weights), trees).scaled(0.5, 0.25)
