"""Train a classifier: the more examples there are, the more flexible its kind."""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.events import train_for_events
from signedspark.model.classifier.examples import FEWEST_LABELS, Examples
from signedspark.model.classifier.network import linear, train_logistic, train_network
from signedspark.model.classifier.trees import Boosting, blank_trees, train_trees
from signedspark.model.config import FitConfig
from signedspark.model.formats import LEADING_COLUMNS
from signedspark.model.propagation.labels import GraphStats

# The prior means of the small regression's weights, since a handful of labels cannot teach it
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


def train_classifier(
    examples: Examples,
    columns: Sequence[str],
    stats: GraphStats,
    config: FitConfig,
    attributes: int = 0,
) -> Classifier:
    """The last ``attributes`` of the ``columns`` are the user's, which need no other label."""
    if stats.positive in (0, stats.labels):
        return constant_classifier(stats, len(columns))
    return _as_sampled(examples, columns, stats, config, attributes).shifted(-examples.bias)


def _as_sampled(
    examples: Examples,
    columns: Sequence[str],
    stats: GraphStats,
    config: FitConfig,
    attributes: int,
) -> Classifier:
    """The classifier of the signs in the proportions that the examples have."""
    features, positive = examples.features, examples.sign > 0
    if examples.are_few:
        return _small_regression("few-labels", _PRIOR, examples, columns, stats, attributes)
    if examples.quantile is not None:
        return train_for_events(examples, columns, attributes, stats.labels, config.seed)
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
    expected = np.array(
        [*prior.values(), *np.zeros(attributes), stats.base_log_odds + examples.bias]
    )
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
