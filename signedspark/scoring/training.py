"""Train the combiner, with as much model as the labels bear."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.scoring.combiner import Combiner
from signedspark.scoring.features import NAMES
from signedspark.scoring.labels import Census
from signedspark.scoring.network import Descent, linear, train_logistic, train_network
from signedspark.scoring.trees import Boosting, blank_trees, train_trees

FEWEST_LABELS = 500
FEWEST_OF_A_SIGN = 30
"""With fewer examples than either of these, the combiner is a small logistic regression."""

# What that regression believes before it sees a label: a handful of labels cannot teach it that
# the enemy of a friend tends to be an enemy.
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
# Hiding an edge of a forest parts its ends, so such labels cannot show what sides are worth, and
# look nothing like the pairs to come. Sides then get just enough weight to settle a close call.
_FOREST_PRIOR = {"reputation": 0.5, "same_side": 0.5}
_LEAST_ON_CYCLES = 0.05

_PERIODS = 4
_HALF_LIFE = 0.3  # of an example's weight, as a share of the labels


class Style(NamedTuple):
    boosting: Boosting = Boosting()
    descent: Descent = Descent()


USUAL = Style()
QUICK = Style(Boosting(40, 0.2), Descent(500))
WARY = Style(Boosting(least_gain=15), Descent(penalty=100))
"""Signs come in bursts, so examples from a few periods say less than their number suggests."""


class Examples(NamedTuple):
    """Labels, each described by signals that never saw it."""

    features: Array
    sign: Array
    era: Array | None = None  # if they look forward: the share of the labels that came earlier

    def take(self, which: Array | slice) -> Examples:
        era = None if self.era is None else self.era[which]
        return Examples(self.features[which], self.sign[which], era)


def train_combiner(
    examples: Examples, census: Census, seed: int, style: Style = USUAL, attributes: int = 0
) -> Combiner:
    """The last so many features are those of ``attributes``, which need no other label."""
    features, positive = examples.features, examples.sign > 0
    if census.positive in (0, census.labels):
        return constant_combiner(census, features.shape[1])
    if not is_enough(positive):
        return _small_regression("few-labels", _PRIOR, examples, census, attributes)
    if examples.era is not None:
        return _for_the_future(examples, seed)
    on_cycles = np.mean(features[:, NAMES.index("same_side")] != 0)
    if on_cycles < _LEAST_ON_CYCLES and not attributes:
        return _small_regression("few-cycles", _FOREST_PRIOR, examples, census, attributes)
    return _network_and_trees(examples, style, seed)


def constant_combiner(census: Census, features: int) -> Combiner:
    """The base rate for every pair."""
    return _regression("constant", np.zeros(features), _base(census))


def is_enough(positive: Array) -> bool:
    """Whether examples of these signs bear the full model."""
    rarer = int(min(positive.sum(), (~positive).sum()))
    return len(positive) >= FEWEST_LABELS and rarer >= FEWEST_OF_A_SIGN


def _base(census: Census) -> float:
    return math.log(census.base_rate / (1 - census.base_rate))


def _regression(kind: str, weights: Array, bias: float) -> Combiner:
    return Combiner(kind, linear(weights, bias), blank_trees(0))


def _small_regression(
    kind: str, prior: dict[str, float], examples: Examples, census: Census, attributes: int
) -> Combiner:
    weights = np.zeros(examples.features.shape[1])
    used = [*map(NAMES.index, prior), *range(len(weights) - attributes, len(weights))]
    expected = np.array([*prior.values(), *np.zeros(attributes), _base(census)])
    fitted = train_logistic(examples.features[:, used], examples.sign > 0, expected)
    weights[used] = fitted.weights[:, 0]
    return _regression(kind, weights, fitted.bias[0])


def _network_and_trees(examples: Examples, style: Style, seed: int) -> Combiner:
    """The two err differently, so the mean of their log-odds beats either."""
    rows, key = (examples.features, examples.sign > 0), stream_key(seed, "trees") % 2**31
    weight = None if examples.era is None else _weights(examples.era)
    with ThreadPoolExecutor(1) as beside:
        trees = beside.submit(train_trees, *rows, style.boosting, key, weight)
        random = np.random.default_rng(stream_key(seed, "network"))
        network = train_network(*rows, style.descent, random)
    return Combiner("full", network, trees.result()).scaled(0.5, 0.5)


def _for_the_future(examples: Examples, seed: int) -> Combiner:
    """Each half is trusted as far as it held in periods that it had not learned from."""
    assert examples.era is not None
    bounds = np.quantile(examples.era, np.arange(1, _PERIODS) / _PERIODS)
    period = np.searchsorted(bounds, examples.era)
    halves, is_tried = np.zeros((len(period), 2)), np.zeros(len(period), np.bool_)
    for is_own in (period == number for number in np.unique(period)):
        if is_enough(examples.sign[~is_own] > 0):
            other, own = (
                _network_and_trees(examples.take(~is_own), WARY, seed),
                examples.take(is_own),
            )
            for half, scales in enumerate([(1, 0), (0, 1)]):
                halves[is_own, half] = other.scaled(*scales).log_odds(own.features)
            is_tried |= is_own
    tried = examples.take(is_tried)
    trust = train_logistic(halves[is_tried], tried.sign > 0, np.array([1.0, 1.0, 0.0]))
    (network, trees), shift = trust.weights[:, 0], trust.bias[0]
    return _network_and_trees(examples, WARY, seed).scaled(network, trees, shift)


def _weights(era: Array) -> Array:
    weight = 0.5 ** ((1 - era) / _HALF_LIFE)
    return weight / weight.mean()
