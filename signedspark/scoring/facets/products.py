"""What the learned factors say of a pair."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from signedspark.graph.arrays import NONE, Array
from signedspark.graph.jit import in_place
from signedspark.model.features.factors import WIDTH
from signedspark.model.features.feature import Context, NodeColumns
from signedspark.model.propagation.vectors import COLUMNS
from signedspark.scoring.features import AS_FLOAT, Ends

_GIVES = len(COLUMNS)
_RECEIVES = _GIVES + WIDTH
_NAMES = ("log_odds", "product", "giver", "receiver")


@dataclass(frozen=True)
class FactorProducts:
    """A :class:`signedspark.model.features.feature.Facet` of the signals' last columns."""

    columns = context = ()

    @property
    def topics(self) -> dict[str, str]:
        return {f"factors_{name}": "factors" for name in _NAMES}

    def lay_out(self, nodes: NodeColumns, signals: Array) -> Array:
        """An early view may be too sparse to have factors."""
        missing = _RECEIVES + WIDTH - signals.shape[1]
        return (np.pad(signals, ((0, 0), (0, missing))) if missing else signals).view(np.uint16)

    def describe(self, nodes: Array, pairs: Ends, context: Context, features: Array) -> None:
        _multiply(nodes, pairs, AS_FLOAT, features)


@in_place
def _multiply(table: Array, pairs: Ends, as_float: Array, features: Array) -> None:
    for pair in range(len(pairs.src)):
        src, dst = pairs.src[pair], pairs.dst[pair]
        biases = product = giver = receiver = 0.0
        for axis in range(WIDTH):
            gives = 0 if src == NONE else as_float[table[src, _GIVES + axis]]
            receives = 0 if dst == NONE else as_float[table[dst, _RECEIVES + axis]]
            if axis == 0:
                biases = gives + receives
            else:
                product += gives * receives
                giver, receiver = giver + gives * gives, receiver + receives * receives
        features[0, pair], features[1, pair] = biases + product, product
        features[2, pair], features[3, pair] = np.sqrt(giver), np.sqrt(receiver)
