"""A trained classifier, from a pair's features to its probability of being positive."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.classifier.network import Network, network_log_odds, sigmoid
from signedspark.model.classifier.trees import Trees, trees_log_odds


class WhenStale(NamedTuple):
    """The trees that take over as the history of a model of events grows old."""

    share: Network  # their weight in the log-odds, before it is clipped to [0, 1]
    trees: Trees


class Classifier(NamedTuple):
    """It adds up the log-odds of a network and of some trees. Either may be trivial."""

    kind: str  # "full", "forward", "few-labels", "few-cycles" or "constant"
    network: Network
    trees: Trees
    threshold: float = 0.5
    stale: WhenStale | None = None

    def reads(self, columns: list[int]) -> bool:
        """Whether any of these columns can change a prediction. One that never varied cannot."""
        return any(
            network.weights[columns].any() or np.isin(trees.feature, columns).any()
            for network, trees in filter(None, [(self.network, self.trees), self.stale])
        )

    def log_odds(self, features: Array) -> Array:
        parts = [network_log_odds(self.network, features), trees_log_odds(self.trees, features)]
        if self.stale and ((share := network_log_odds(self.stale.share, features)) > 0).any():
            parts += [share, trees_log_odds(self.stale.trees, features)]
        return blend(*parts)

    def predict_proba(self, features: Array) -> Array:
        """The probability that each row is positive."""
        return sigmoid(self.log_odds(features))

    def signs(self, p_positive: Array) -> Array:
        """+1 from the threshold up, and -1 below it."""
        return 2 * (p_positive >= self.threshold).view(np.int8) - np.int8(1)

    def scaled(self, network: float, trees: float) -> Classifier:
        """With the log-odds of the network and of the trees multiplied by these factors."""
        output = self.network.output * np.float32(network)
        return self._replace(
            network=self.network._replace(output=output), trees=self.trees.scaled(trees)
        )

    def shifted(self, log_odds: float) -> Classifier:
        """With this added to the log-odds of every row."""
        bias, stale = self.network.bias.copy(), self.stale
        bias[0] += log_odds / self.network.output[0]
        if stale is not None:
            leaf = stale.trees.leaf.copy()
            leaf[0] += log_odds
            stale = stale._replace(trees=stale.trees._replace(leaf=leaf))
        return self._replace(network=self.network._replace(bias=bias), stale=stale)

    def restricted(self, kept: Array, values: Array) -> Classifier:
        """The classifier of only the columns in a mask, with the others fixed at these values."""
        network, trees = _restricted(self.network, self.trees, kept, values)
        stale = None if self.stale is None else WhenStale(*_restricted(*self.stale, kept, values))
        return self._replace(network=network, trees=trees, stale=stale)


def blend(network: Array, trees: Array, *stale: Array) -> Array:
    """A classifier's log-odds from those of its parts; ``stale`` are as in :class:`WhenStale`."""
    log_odds = network + trees
    return log_odds + stale[0].clip(0, 1) * (stale[1] - log_odds) if stale else log_odds


def _restricted(
    network: Network, trees: Trees, kept: Array, values: Array
) -> tuple[Network, Trees]:
    (weights, bias, output), (feature, cut, leaf) = network, trees
    bias = (bias + values[~kept].astype(np.float64) @ weights[~kept]).astype(np.float32)
    largest, stays = np.finfo(np.float32).max, kept[feature]
    cut = np.where(stays, cut, np.where(values[feature] > cut, -largest, largest))
    feature = (stays * (np.cumsum(kept) - 1)[feature]).astype(feature.dtype)
    return Network(weights[kept], bias, output), Trees(feature, cut.astype(np.float32), leaf)
