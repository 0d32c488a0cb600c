"""The rows that a classifier is trained on."""

from __future__ import annotations

import math
from typing import NamedTuple, cast

import numpy as np

from signedspark.graph.arrays import Array

FEWEST_LABELS = 500
FEWEST_OF_A_SIGN = 30
"""With fewer examples than either of these, the classifier is a small logistic regression."""


class Examples(NamedTuple):
    """A row for each label, of features that were computed without it."""

    features: Array
    sign: Array
    quantile: Array | None = None  # in a split by time: the share of the labels that came earlier
    bias: float = 0.0  # what oversampling a rare sign has added to the log-odds of a positive one

    def take(self, which: Array | slice) -> Examples:
        quantile = None if self.quantile is None else self.quantile[which]
        return Examples(self.features[which], self.sign[which], quantile, self.bias)

    def thinned(self, most: int) -> Examples:
        return self.take(slice(None, None, 1 + len(self.sign) // most))

    @property
    def weight(self) -> Array:
        """Each example's, so that they stand for the labels in the signs' true proportions."""
        return np.where(self.sign > 0, math.exp(-self.bias), 1.0)

    @property
    def means(self) -> Array:
        """Of each feature, by those weights."""
        if not self.bias:
            return cast(Array, self.features.mean(axis=0, dtype=np.float64))
        return np.average(self.features, axis=0, weights=self.weight)

    @property
    def are_few(self) -> bool:
        rarer = min(np.count_nonzero(self.sign > 0), np.count_nonzero(self.sign < 0))
        return bool(len(self.sign) < FEWEST_LABELS or rarer < FEWEST_OF_A_SIGN)
