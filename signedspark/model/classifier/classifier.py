"""From a pair's features to its chance of being positive."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.classifier.network import Network, chance, network_log_odds
from signedspark.model.classifier.trees import Trees, trees_log_odds
from signedspark.model.features.feature import Context
from signedspark.model.features.union import Lens, Portraits
from signedspark.model.propagation.program import pieces
from signedspark.scoring.features import NAMES, Ends

_PAIRS_AT_ONCE = 2000  # at a power of two, the features of a pair would share a set of the cache


class Classifier(NamedTuple):
    """The log-odds of a pair are the sum of a network's and some trees'."""

    kind: str  # "full", "forward", "few-labels", "few-cycles" or "constant"
    network: Network
    trees: Trees
    threshold: float = 0.5

    @property
    def reads_reverse(self) -> bool:
        """False if no example had a reverse label, which leaves those features without weight."""
        first = NAMES.index("reverse_positive")
        splits = np.isin(self.trees.feature, (first, first + 1))
        return bool(self.network.weights[first : first + 2].any() or splits.any())

    def log_odds(self, features: Array) -> Array:
        return network_log_odds(self.network, features) + trees_log_odds(self.trees, features)

    def chances(self, features: Array) -> Array:
        """The chance that each row is positive."""
        return chance(self.log_odds(features))

    def signs(self, p_positive: Array) -> Array:
        """+1 from the threshold up, and -1 below it."""
        return 2 * (p_positive >= self.threshold).view(np.int8) - np.int8(1)

    def scaled(self, network: float, trees: float) -> Classifier:
        """With each half's log-odds multiplied."""
        leaf = self.trees.leaf * np.float32(trees)
        output = self.network.output * np.float32(network)
        return self._replace(
            network=self.network._replace(output=output), trees=self.trees._replace(leaf=leaf)
        )

    def reading(self, kept: Array, values: Array) -> Classifier:
        """The combiner of the features in this mask, with the others fixed at these values."""
        (weights, bias, output), (feature, cut, leaf) = self.network, self.trees
        bias = (bias + values[~kept].astype(np.float64) @ weights[~kept]).astype(np.float32)
        largest, stays = np.finfo(np.float32).max, kept[feature]
        cut = np.where(stays, cut, np.where(values[feature] > cut, -largest, largest))
        feature = (stays * (np.cumsum(kept) - 1)[feature]).astype(feature.dtype)
        trees = Trees(feature, cut.astype(np.float32), leaf)
        return self._replace(network=Network(weights[kept], bias, output), trees=trees)


def pair_chances(
    combiner: Classifier, lens: Lens, nodes: Portraits, pairs: Ends, context: Context
) -> Array:
    """Each pair's chance of being positive, which depends only on its context and its two nodes."""
    p_positive = np.empty(len(pairs.src))
    for some in pieces(len(p_positive), _PAIRS_AT_ONCE):
        own = {name: column[some] for name, column in context.items()}
        p_positive[some] = combiner.chances(lens.describe(nodes, pairs.take(some), own))
    return p_positive
