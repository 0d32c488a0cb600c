"""The probability from which an edge is called positive."""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array


def best_threshold(p_positive: Array, positive: Array, goal: str) -> float:
    """The best cut for ``goal`` on these rows; a half for ``"half"`` or if no cut splits them.

    Among equally good cuts, the one nearest a half is taken.

    >>> best_threshold(np.array([0.6, 0.7, 0.8, 0.9]), np.array([0, 0, 1, 1]), "mcc")
    0.75
    """
    order = np.argsort(p_positive)
    ranked = p_positive[order]
    last_below = np.flatnonzero(np.diff(ranked) > 0)
    positives = float(positive.sum())
    negatives = len(positive) - positives
    if goal == "half" or not (len(last_below) and positives and negatives):
        return 0.5

    below = last_below + 1.0
    false_negative = np.cumsum(positive[order])[last_below]
    true_negative, true_positive = below - false_negative, positives - false_negative
    above = len(positive) - below
    if goal == "mcc":
        agreement = true_positive * true_negative - (above - true_positive) * false_negative
        merit = agreement / np.sqrt(positives * negatives * below * above)
    else:
        merit = true_positive / (positives + above) + true_negative / (negatives + below)
    best = last_below[merit == merit.max()]
    cuts = (ranked[best] + ranked[best + 1]) / 2
    return float(cuts[np.argmin(np.abs(cuts - 0.5))])
