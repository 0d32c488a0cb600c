"""Which groups of features a classifier relies on, and which attributes leak the sign."""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.examples import Examples
from signedspark.model.features.feature import Group

_MOST_EXAMPLES = 20_000
_FEWEST_OF_A_SIGN = 10
_LEAKING_AUC = 0.98


def importances(
    classifier: Classifier, examples: Examples, groups: list[Group]
) -> dict[Group, float]:
    """For each group, the share by which the log loss rises if its columns stay at their means.

    ``groups`` has one for each column. The largest rise comes first.
    """
    some = examples.thinned(_MOST_EXAMPLES)
    columns, means = np.ascontiguousarray(some.features.T), some.means

    def loss(without: Group | None) -> float:
        kept = np.array([group != without for group in groups])
        log_odds = classifier.restricted(kept, means).log_odds(columns[kept].T)
        return float(np.average(np.logaddexp(0, -some.sign * log_odds), weights=some.weight))

    whole = loss(None)
    rises = {group: round(loss(group) / whole - 1, 4) for group in dict.fromkeys(groups)}
    return dict(sorted(rises.items(), key=lambda it: -it[1]))


def leaks_sign(examples: Examples, columns: Array) -> bool:
    """Whether one of these columns, by itself, almost perfectly sorts the examples by sign."""
    values, sign, *_ = examples.thinned(_MOST_EXAMPLES)
    if min(np.count_nonzero(sign > 0), np.count_nonzero(sign < 0)) < _FEWEST_OF_A_SIGN:
        return False
    for column in values.T[columns]:
        negatives, positives = np.sort(column[sign < 0]), column[sign > 0]
        under = np.searchsorted(negatives, positives) + np.searchsorted(
            negatives, positives, "right"
        )
        if abs(under.mean() / 2 / len(negatives) - 0.5) >= _LEAKING_AUC - 0.5:
            return True
    return False
