"""How good predictions are, from single predictions or from counts of equal ones."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise, starmap
from typing import Any, Literal, NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.propagation.labels import base_rate_of
from signedspark.tables.frame import Frame

CALIBRATION_BINS = 10
TOP_K = (10, 100, 1000, 10_000)
THRESHOLDS = (
    *(0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93, 0.95),
    *(0.97, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9995, 0.9999, 0.99999),
)
"""Those at which precision and recall are given."""
SCORED = ("p_positive", "true_sign", "sign")
SEEN = ("src_seen", "dst_seen")
FIGURES = (
    *("edges", "mistakes", "error", "auc", "macro_f1", "mcc"),
    *("calibration_error", "log_loss", "constant_log_loss", "average_precision"),
)
_SCORES = (*SCORED, "count")
_ALL = np.array([np.inf])
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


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
        p_positive = np.asarray(p_positive, np.float64)
        positives, negatives = (
            _ranked(p_positive[side], None if count is None else np.asarray(count)[side])
            for side in (is_positive, ~is_positive)
        )
        metrics["auc"] = _ranking_auc(positives, negatives)
        metrics |= _calibration(positives, negatives) | _finding_negatives(positives, negatives)
        loss = positives.total(log_loss(positives.chance)) + negatives.total(
            log_loss(1 - negatives.chance)
        )
        metrics["log_loss"] = loss / sum(confusion.values())
    return metrics


def scores_of(predictions: Frame, *flags: str) -> dict[str, Array]:
    """What :func:`measure_scores` takes of a frame, with these further columns."""
    return predictions.histogram(*SCORED, *flags)


def measure_scores(scores: Mapping[str, Array], labels: int, positive: int) -> dict[str, Any]:
    """:func:`measure`, with the log loss of a constant probability learned from these labels.

    If the scores say which ends were :data:`SEEN`, the figures are also given apart for the pairs
    with an ``unseen`` end, and for the ``seen`` rest.
    """
    metrics = measure(**{key: scores[key] for key in _SCORES if key in scores})
    if edges := metrics["edges"]:
        rate, cells = base_rate_of(labels, positive), metrics["confusion"]
        share = (cells["true_positive"] + cells["false_negative"]) / edges
        metrics["constant_log_loss"] = -share * math.log(rate) - (1 - share) * math.log(1 - rate)
    if SEEN[0] in scores:
        is_seen = (scores[SEEN[0]] & scores[SEEN[1]]) > 0
        whole = {key: metrics.get(key) for key in FIGURES}  # after a plan, every end is seen
        metrics["seen"] = (
            whole if is_seen.all() else measure_part(scores, is_seen, labels, positive)
        )
        metrics["unseen"] = measure_part(scores, ~is_seen, labels, positive)
    return metrics


def measure_part(
    scores: Mapping[str, Array], rows: Array, labels: int, positive: int
) -> dict[str, Any]:
    """The :data:`FIGURES` of some rows."""
    metrics = measure_scores(
        {key: scores[key][rows] for key in _SCORES if key in scores}, labels, positive
    )
    return {key: metrics.get(key) for key in FIGURES}


def log_loss(chance: Array) -> Array:
    """The loss of each probability that was given to the true sign."""
    return -np.log(np.maximum(chance, 1e-15))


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


class _Ranked(NamedTuple):
    """The probabilities of one true sign's edges, rising, each for ``weight`` edges or else one."""

    chance: Array
    weight: Array | None

    def below(self, cuts: Array, side: Literal["left", "right"] = "left") -> Array:
        """The edges under each cut; from the right, also those at it."""
        rows = np.searchsorted(self.chance, cuts, side)
        return rows if self.weight is None else np.append(0, np.cumsum(self.weight))[rows]

    def total(self, values: Array, rows: slice = slice(None)) -> float:
        """The sum over the edges of a value for each of these rows."""
        return float(
            values.sum(dtype=np.float64) if self.weight is None else values @ self.weight[rows]
        )


def _ranked(chance: Array, count: Array | None) -> _Ranked:
    if count is None:
        chance.sort()  # many times faster than finding the order
        return _Ranked(chance, None)
    order = np.argsort(chance)
    return _Ranked(chance[order], count[order].astype(np.float64))


def _ranking_auc(positives: _Ranked, negatives: _Ranked) -> float | None:
    """The share of pairs of a positive and a negative that are in order. A tie counts as a half."""
    pairs = float(positives.below(_ALL)[0]) * float(negatives.below(_ALL)[0])
    under = sum(positives.total(negatives.below(positives.chance, side)) for side in _SIDES)
    return under / 2 / pairs if pairs else None


def _finding_negatives(positives: _Ranked, negatives: _Ranked) -> dict[str, Any]:
    """How well the lowest probabilities find the negative edges. A tie at the k-th is shared."""
    total = float(negatives.below(_ALL)[0])
    if not total:
        return {"average_precision": None, "top_k": [], "precision_recall": []}
    found = negatives.below(negatives.chance, "right")
    precision = found / (found + positives.below(negatives.chance, "right"))
    cuts = np.union1d(positives.chance[: TOP_K[-1]], negatives.chance[: TOP_K[-1]])
    found = np.append(0, negatives.below(cuts, "right"))
    listed = found + np.append(0, positives.below(cuts, "right"))
    hits = {k: float(np.interp(k, listed, found)) for k in TOP_K if k <= listed[-1]}
    top_k = [{"k": k, "precision": hit / k, "recall": hit / total} for k, hit in hits.items()]
    return {
        "average_precision": negatives.total(precision) / total,
        "top_k": top_k,
        "precision_recall": _precision_recall(positives, negatives, total),
    }


def _precision_recall(positives: _Ranked, negatives: _Ranked, total: float) -> list[dict[str, Any]]:
    """At each threshold that calls more edges negative than the one before it does."""
    found = negatives.below(np.array(THRESHOLDS))
    called = found + positives.below(np.array(THRESHOLDS))
    return [
        {
            "threshold": THRESHOLDS[at],
            "called": int(called[at]),
            "precision": float(found[at] / called[at]),
            "recall": float(found[at] / total),
        }
        for at in np.flatnonzero(np.diff(called, prepend=0))
    ]


def _calibration(positives: _Ranked, negatives: _Ranked) -> dict[str, Any]:
    """The expected calibration error over bins of equal width, and the bins that hold edges."""
    cuts = np.append(np.arange(CALIBRATION_BINS) / CALIBRATION_BINS, _ALL)
    observed = np.diff(positives.below(cuts))
    edges, expected = observed + np.diff(negatives.below(cuts)), np.zeros(CALIBRATION_BINS)
    for own in (positives, negatives):
        bounds = pairwise(np.searchsorted(own.chance, cuts))
        expected += [own.total(own.chance[rows], rows) for rows in starmap(slice, bounds)]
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
