"""A trained classifier, from a pair's features to its probability of being positive."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.classifier.network import Network, network_log_odds, sigmoid
from signedspark.model.classifier.trees import Trees, trees_log_odds


class Classifier(NamedTuple):
    """It adds up the log-odds of a network and of some trees. Either may be trivial."""

    kind: str  # "full", "forward", "few-labels", "few-cycles" or "constant"
    network: Network
    trees: Trees
    threshold: float = 0.5

    def reads(self, columns: list[int]) -> bool:
        """Whether any of these columns can change a prediction. One that never varied cannot."""
        return bool(
            self.network.weights[columns].any() or np.isin(self.trees.feature, columns).any()
        )

    def log_odds(self, features: Array) -> Array:
        return network_log_odds(self.network, features) + trees_log_odds(self.trees, features)

    def predict_proba(self, features: Array) -> Array:
        """The probability that each row is positive."""
        return sigmoid(self.log_odds(features))

    def signs(self, p_positive: Array) -> Array:
        """+1 from the threshold up, and -1 below it."""
        return 2 * (p_positive >= self.threshold).view(np.int8) - np.int8(1)

    def scaled(self, network: float, trees: float) -> Classifier:
        """With the log-odds of the network and of the trees multiplied by these factors."""
        leaf = self.trees.leaf * np.float32(trees)
        output = self.network.output * np.float32(network)
        return self._replace(
            network=self.network._replace(output=output), trees=self.trees._replace(leaf=leaf)
        )

    def restricted(self, kept: Array, values: Array) -> Classifier:
        """The classifier of only the columns in a mask, with the others fixed at these values."""
        (weights, bias, output), (feature, cut, leaf) = self.network, self.trees
        bias = (bias + values[~kept].astype(np.float64) @ weights[~kept]).astype(np.float32)
        largest, stays = np.finfo(np.float32).max, kept[feature]
        cut = np.where(stays, cut, np.where(values[feature] > cut, -largest, largest))
        feature = (stays * (np.cumsum(kept) - 1)[feature]).astype(feature.dtype)
        trees = Trees(feature, cut.astype(np.float32), leaf)
        return self._replace(network=Network(weights[kept], bias, output), trees=trees)
