"""What a combiner leans on, and the attributes that give the sign away."""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.training import Examples

_MOST_EXAMPLES = 20_000
_FEWEST_OF_A_SIGN = 10
_GIVEAWAY_AUC = 0.98


def losses(combiner: Classifier, examples: Examples, topics: list[str]) -> dict[str, float]:
    """For each topic, the share by which the log loss rises if its features stay at their means.

    ``topics`` has one for each feature. The largest rise comes first.
    """
    features, sign, _ = _thinned(examples)
    columns, means = np.ascontiguousarray(features.T), features.mean(axis=0, dtype=np.float64)

    def loss(topic: str | None) -> float:
        kept = np.array([it != topic for it in topics])
        log_odds = combiner.reading(kept, means).log_odds(columns[kept].T)
        return float(np.logaddexp(0, -sign * log_odds).mean())

    whole = loss(None)
    rises = {topic: round(loss(topic) / whole - 1, 4) for topic in dict.fromkeys(topics)}
    return dict(sorted(rises.items(), key=lambda it: -it[1]))


def gives_away(examples: Examples, features: Array) -> bool:
    """Whether one of these features, by itself, all but sorts the examples by sign."""
    values, sign, _ = _thinned(examples)
    if min(np.count_nonzero(sign > 0), np.count_nonzero(sign < 0)) < _FEWEST_OF_A_SIGN:
        return False
    for column in values.T[features]:
        negatives, positives = np.sort(column[sign < 0]), column[sign > 0]
        under = np.searchsorted(negatives, positives) + np.searchsorted(
            negatives, positives, "right"
        )
        if abs(under.mean() / 2 / len(negatives) - 0.5) >= _GIVEAWAY_AUC - 0.5:
            return True
    return False


def _thinned(examples: Examples) -> Examples:
    return examples.take(slice(None, None, 1 + len(examples.sign) // _MOST_EXAMPLES))
