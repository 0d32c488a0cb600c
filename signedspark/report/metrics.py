"""How good predictions are, from single predictions or from counts of equal ones."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

CALIBRATION_BINS = 10


def measure(
    true_sign: Array, sign: Array, p_positive: Array | None = None, count: Array | None = None
) -> dict[str, Any]:
    """Score predicted signs, each row standing for ``count`` edges.

    Without probabilities the AUC ranks by the sign itself. A figure that is undefined (any rate
    over no edges, the AUC when one sign is absent) is None; an undefined MCC is 0, as is usual.

    >>> metrics = measure(np.array([1, 1, -1, -1]), np.array([1, 1, 1, -1]))
    >>> metrics["mistakes"], metrics["auc"]
    (1, 0.75)
    """
    is_positive = np.asarray(true_sign) > 0
    cell = 2 * is_positive.view(np.int8) + (np.asarray(sign) > 0).view(np.int8)
    true_negative, false_positive, false_negative, true_positive = (
        int(edges) for edges in np.bincount(cell, count, minlength=4)
    )
    confusion = {
        "true_positive": true_positive,
        "false_positive": false_positive,
        "false_negative": false_negative,
        "true_negative": true_negative,
    }
    metrics = _rates(**confusion) | {"confusion": confusion}
    if p_positive is not None and metrics["edges"]:
        weight = np.ones(len(is_positive)) if count is None else np.asarray(count, np.float64)
        p_positive = np.asarray(p_positive, np.float64)
        order = np.argsort(p_positive)
        ranked, weight = p_positive[order], weight[order]
        positives = weight * is_positive[order]
        ties = np.flatnonzero(np.diff(ranked, prepend=-1.0))
        metrics["auc"] = _auc(*(np.add.reduceat(x, ties) for x in (positives, weight - positives)))
        metrics |= _calibration(ranked, weight, positives)
    return metrics


def _rates(
    true_positive: int, false_positive: int, false_negative: int, true_negative: int
) -> dict[str, Any]:
    mistakes = false_positive + false_negative
    edges = true_positive + true_negative + mistakes
    positives = np.array([false_negative, true_positive], np.float64)
    negatives = np.array([true_negative, false_positive], np.float64)
    spread = math.sqrt(positives.sum() * negatives.sum() * (positives + negatives).prod())
    agreement = true_positive * true_negative - false_positive * false_negative
    # A sign that is neither present nor predicted has no F1.
    f1 = [
        2 * hit / (2 * hit + mistakes) for hit in (true_positive, true_negative) if hit + mistakes
    ]
    return {
        "edges": edges,
        "mistakes": mistakes,
        "error": mistakes / edges if edges else None,
        "mcc": (agreement / spread if spread else 0.0) if edges else None,
        "macro_f1": sum(f1) / len(f1) if edges else None,
        "auc": _auc(positives, negatives),
    }


def _auc(positives: Array, negatives: Array) -> float | None:
    """From the edges of each sign at each score, lowest score first. A tie counts as a half."""
    pairs = positives.sum() * negatives.sum()
    return (
        float((positives * (np.cumsum(negatives) - negatives / 2)).sum() / pairs) if pairs else None
    )


def _calibration(p_positive: Array, weight: Array, positives: Array) -> dict[str, Any]:
    """The expected calibration error over bins of equal width, and the bins that hold edges."""
    index = np.minimum((p_positive * CALIBRATION_BINS).astype(np.intp), CALIBRATION_BINS - 1)
    edges, expected, observed = (
        np.bincount(index, values) for values in (weight, weight * p_positive, positives)
    )
    bins = [
        {
            "low": int(number) / CALIBRATION_BINS,
            "high": int(number + 1) / CALIBRATION_BINS,
            "edges": int(edges[number]),
            "predicted": float(expected[number] / edges[number]),
            "observed": float(observed[number] / edges[number]),
        }
        for number in np.flatnonzero(edges)
    ]
    error = float(np.abs(expected - observed).sum() / edges.sum())
    return {"calibration_error": error, "calibration": bins}
