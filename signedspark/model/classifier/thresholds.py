"""The probability from which an edge is called positive."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array


def best_threshold(
    p_positive: Array, positive: Array, goal: str, weight: Array | None = None
) -> float:
    """The cut that is best for ``mcc`` or ``macro-f1`` on these rows; a half if none splits them.

    Among equally good cuts, the one nearest a half is taken.

    >>> best_threshold(np.array([0.6, 0.7, 0.8, 0.9]), np.array([0, 0, 1, 1]), "mcc")
    0.75
    """
    cuts, false_negative, true_negative, positives, negatives = _cuts(p_positive, positive, weight)
    if not (len(cuts) and positives and negatives):
        return 0.5
    below, true_positive = false_negative + true_negative, positives - false_negative
    above = positives + negatives - below
    if goal == "mcc":
        agreement = true_positive * true_negative - (above - true_positive) * false_negative
        merit = agreement / np.sqrt(positives * negatives * below * above)
    else:
        merit = true_positive / (positives + above) + true_negative / (negatives + below)
    best = cuts[merit == merit.max()]
    return float(best[np.argmin(np.abs(best - 0.5))])


class PrecisionCut(NamedTuple):
    """A threshold, and how good the negative predictions were on held-out labels."""

    threshold: float
    precision: float
    recall: float


def widest_cut(
    p_positive: Array, positive: Array, precision: float, weight: Array, fewest: int
) -> PrecisionCut | None:
    """The highest cut whose negatives are this precise, or else the most precise one.

    Only cuts with at least ``fewest`` rows below them count, and there may be none.

    >>> chance, positive = np.array([0.1, 0.2, 0.3, 0.4, 0.9]), np.array([0, 1, 0, 1, 1]) > 0
    >>> widest_cut(chance, positive, 0.6, np.ones(5), fewest=2).threshold
    0.35
    """
    cuts, false_negative, true_negative, _, negatives = _cuts(p_positive, positive, weight)
    found = true_negative / (true_negative + false_negative)
    (usable,) = np.nonzero(np.searchsorted(np.sort(p_positive), cuts) >= fewest)
    if not (len(usable) and negatives):
        return None
    at = usable[found[usable] >= min(precision, found[usable].max())][-1]
    return PrecisionCut(float(cuts[at]), float(found[at]), float(true_negative[at] / negatives))


def _cuts(
    p_positive: Array, positive: Array, weight: Array | None
) -> tuple[Array, Array, Array, float, float]:
    """Every cut, the positive and the negative rows below each, and those of each sign in all."""
    order = np.argsort(p_positive)
    ranked, is_positive = p_positive[order], positive[order] > 0
    weight = np.ones(len(order)) if weight is None else weight[order]
    last_below = np.flatnonzero(np.diff(ranked) > 0)
    positives, negatives = weight * is_positive, weight * ~is_positive
    below = np.cumsum(positives)[last_below], np.cumsum(negatives)[last_below]
    cuts = (ranked[last_below] + ranked[last_below + 1]) / 2
    return cuts, *below, positives.sum(), negatives.sum()
