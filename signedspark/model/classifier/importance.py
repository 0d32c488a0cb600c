"""Which groups of features a classifier relies on, and which attributes leak the sign."""

from __future__ import annotations

from typing import Any

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.classifier.classifier import Classifier, blend
from signedspark.model.classifier.examples import Examples
from signedspark.model.classifier.network import Network
from signedspark.model.classifier.trees import Trees, trees_log_odds
from signedspark.model.features.feature import Group

MOST_EXAMPLES = 20_000
_FEWEST_OF_A_SIGN = 10
_LEAKING_AUC = 0.98


def importances(
    classifier: Classifier, examples: Examples, groups: list[Group]
) -> dict[Group, float]:
    """For each group, the share by which the log loss rises if its columns stay at their means.

    ``groups`` has one for each column. The largest rise comes first.
    """
    some = examples.thinned(MOST_EXAMPLES)
    columns, means = np.array(some.features.T, order="C"), some.means.astype(np.float32)
    learners = (classifier.network, classifier.trees, *(classifier.stale or ()))
    outputs = [
        (_OfNetwork if isinstance(it, Network) else _OfTrees)(it, columns) for it in learners
    ]
    own: dict[Group, list[int]] = {}
    for column, group in enumerate(groups):
        own.setdefault(group, []).append(column)

    def loss(replaced: list[int]) -> float:
        log_odds = blend(*(it.with_means(replaced, means[replaced, None]) for it in outputs))
        return float(np.average(np.logaddexp(0, -some.sign * log_odds), weights=some.weight))

    whole = loss([])
    rises = {group: round(loss(replaced) / whole - 1, 4) for group, replaced in own.items()}
    return dict(sorted(rises.items(), key=lambda it: -it[1]))


class _OfNetwork:
    """Its log-odds with a few columns changed, in a time that does not grow with the others."""

    def __init__(self, network: Any, columns: Array) -> None:
        self._network, self._columns = network, columns
        self._units = columns.T @ network.weights + network.bias

    def with_means(self, replaced: list[int], means: Array) -> Array:
        units = self._units + (means - self._columns[replaced]).T @ self._network.weights[replaced]
        units[:, 1:] = np.maximum(units[:, 1:], 0)
        return np.asarray(units @ self._network.output, np.float64)


class _OfTrees:
    """The same, from only the trees that read those columns."""

    def __init__(self, trees: Any, columns: Array) -> None:
        self._trees, self._columns = trees, columns
        self._whole = trees_log_odds(trees, columns.T)

    def with_means(self, replaced: list[int], means: Array) -> Array:
        reading = Trees(
            *(it[np.isin(self._trees.feature, replaced).any(axis=1)] for it in self._trees)
        )
        columns, values = self._columns, self._columns[replaced]
        others = self._whole - trees_log_odds(reading, columns.T)
        columns[replaced] = means
        log_odds = others + trees_log_odds(reading, columns.T)
        columns[replaced] = values
        return log_odds


def leaks_sign(examples: Examples, columns: list[int]) -> bool:
    """Whether one of these columns, by itself, almost perfectly sorts the examples by sign."""
    values, sign, *_ = examples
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
