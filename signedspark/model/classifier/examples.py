"""The rows that a classifier is trained on."""

from __future__ import annotations

from typing import NamedTuple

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

    def take(self, which: Array | slice) -> Examples:
        quantile = None if self.quantile is None else self.quantile[which]
        return Examples(self.features[which], self.sign[which], quantile)

    @property
    def are_few(self) -> bool:
        rarer = min(np.count_nonzero(self.sign > 0), np.count_nonzero(self.sign < 0))
        return bool(len(self.sign) < FEWEST_LABELS or rarer < FEWEST_OF_A_SIGN)
