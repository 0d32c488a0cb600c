"""Choose a fit's threshold, as ``--threshold`` asks."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.examples import Examples
from signedspark.model.classifier.thresholds import best_threshold, widest_cut
from signedspark.model.config import ThresholdGoal
from signedspark.model.model import ModelSection

_PARTS = 3  # of the examples, each predicted by a classifier that was trained on the others
_LATEST = 0.3  # of a log's examples, which a classifier of the earlier ones predicts
_FEWEST_CALLED = 50
"""With fewer held-out labels called negative than this, a precision would be mostly chance."""


def choose_threshold(
    goal: ThresholdGoal,
    classifier: Classifier,
    examples: Examples,
    train: Callable[[Examples], Classifier],
) -> tuple[ModelSection, list[str]]:
    """The report's figures, among them the ``threshold``, and any warning.

    ``train`` makes another such classifier from some of the examples.
    """
    if goal.kind == "number":
        return {"threshold": goal.value}, []
    if goal.kind != "precision":
        p_positive = classifier.predict_proba(examples.features)
        best = best_threshold(p_positive, examples.sign > 0, goal.kind, examples.weight)
        return {"threshold": best}, []

    p_positive, held_out = _held_out(examples, train)
    cut = widest_cut(p_positive, held_out.sign > 0, goal.value, held_out.weight, _FEWEST_CALLED)
    unreached = f"A precision of {goal.value:g} cannot be reached"
    if cut is None:
        return {"threshold": 0.5, "threshold_reached": False}, [
            f"{unreached}: the labels are too few, or too alike, to measure one. The threshold "
            "is 0.5."
        ]
    report: ModelSection = {
        "threshold": cut.threshold,
        "threshold_reached": cut.precision >= goal.value,
        "held_out_precision": cut.precision,
        "held_out_recall": cut.recall,
    }
    if cut.precision >= goal.value:
        return report, []
    return report, [
        f"{unreached}: on held-out labels the best is {cut.precision:.2f}, at a threshold of "
        f"{cut.threshold:.3g}, which is used."
    ]


def _held_out(
    examples: Examples, train: Callable[[Examples], Classifier]
) -> tuple[Array, Examples]:
    """Probabilities from classifiers that were not trained on them, and their examples.

    A classifier is more precise on its own examples than it will be on any others.
    """
    if examples.quantile is None:
        part = np.arange(len(examples.sign)) % _PARTS
        masks = [part == number for number in range(_PARTS)]
    else:
        masks = [examples.quantile > np.quantile(examples.quantile, 1 - _LATEST)]
    p_positive = np.full(len(examples.sign), np.nan)
    for mask in masks:
        p_positive[mask] = train(examples.take(~mask)).predict_proba(examples.features[mask])
    return p_positive[~np.isnan(p_positive)], examples.take(~np.isnan(p_positive))
