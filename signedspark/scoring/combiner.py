"""From a pair's features to its chance of being positive, with as much model as the labels bear."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.scoring.examples import Examples
from signedspark.scoring.features import NAMES, Ends, pair_features
from signedspark.scoring.labels import Census
from signedspark.scoring.network import (
    Network,
    chance,
    linear,
    network_log_odds,
    train_logistic,
    train_network,
)
from signedspark.scoring.thresholds import best_threshold
from signedspark.scoring.trees import Trees, blank_trees, train_trees, trees_log_odds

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
_PAIRS_AT_ONCE = 2000  # at a power of two, the features of a pair would share a set of the cache


class Combiner(NamedTuple):
    """The log-odds of a pair are the sum of a network's and some trees'."""

    kind: str  # "full", "few-labels", "few-cycles" or "constant"
    network: Network
    trees: Trees
    threshold: float = 0.5

    @property
    def reads_reverse(self) -> bool:
        """False if no example had a reverse label, which leaves those features without weight."""
        first = NAMES.index("reverse_positive")
        return bool(self.network.weights[first : first + 2].any())

    def chances(self, features: Array) -> Array:
        """The chance that each row is positive."""
        log_odds = network_log_odds(self.network, features)
        return chance(log_odds + trees_log_odds(self.trees, features))

    def signs(self, p_positive: Array) -> Array:
        """+1 from the threshold up, and -1 below it."""
        return 2 * (p_positive >= self.threshold).view(np.int8) - np.int8(1)


def train_combiner(examples: Examples, census: Census, threshold: str, seed: int) -> Combiner:
    """Fit to rows that were described out of fold, and choose the threshold on the same rows."""
    features, positive = examples.features, examples.sign > 0
    if census.positive in (0, census.labels):
        return constant_combiner(census)
    rarer = min(np.count_nonzero(positive), np.count_nonzero(~positive))
    if len(positive) < FEWEST_LABELS or rarer < FEWEST_OF_A_SIGN:
        combiner = _small_regression("few-labels", _PRIOR, examples, census)
    elif np.mean(features[:, NAMES.index("same_side")] != 0) < _LEAST_ON_CYCLES:
        combiner = _small_regression("few-cycles", _FOREST_PRIOR, examples, census)
    else:
        combiner = _network_and_trees(features, positive, seed)
    if threshold == "half":
        return combiner
    cut = best_threshold(combiner.chances(features), positive, threshold)
    return combiner._replace(threshold=cut)


def constant_combiner(census: Census) -> Combiner:
    """The base rate for every pair."""
    return Combiner("constant", linear(np.zeros(len(NAMES)), _base(census)), blank_trees(0))


def pair_chances(combiner: Combiner, axis_signs: Array, ends: Ends, table: Array) -> Array:
    """Each pair's chance of being positive, which depends only on its two rows of ``table``."""
    p_positive = np.empty(len(ends.src))
    for first in range(0, len(p_positive), _PAIRS_AT_ONCE):
        some = slice(first, first + _PAIRS_AT_ONCE)
        features = pair_features(Ends(*(column[some] for column in ends)), axis_signs, table)
        p_positive[some] = combiner.chances(features)
    return p_positive


def _base(census: Census) -> float:
    return math.log(census.base_rate / (1 - census.base_rate))


def _small_regression(
    kind: str, prior: dict[str, float], examples: Examples, census: Census
) -> Combiner:
    used = [NAMES.index(name) for name in prior]
    expected = np.array([*prior.values(), _base(census)])
    fitted = train_logistic(examples.features[:, used], examples.sign > 0, expected)
    weights = np.zeros(len(NAMES))
    weights[used] = fitted.weights[:, 0]
    return Combiner(kind, linear(weights, fitted.bias[0]), blank_trees(0))


def _network_and_trees(features: Array, positive: Array, seed: int) -> Combiner:
    """The two err differently, so the mean of their log-odds beats either."""
    with ThreadPoolExecutor(1) as beside:
        growing = beside.submit(train_trees, features, positive, stream_key(seed, "trees") % 2**31)
        random = np.random.default_rng(stream_key(seed, "network"))
        network, trees = train_network(features, positive, random), growing.result()
    halves = network._replace(output=network.output / 2), trees._replace(leaf=trees.leaf / 2)
    return Combiner("full", *halves)
