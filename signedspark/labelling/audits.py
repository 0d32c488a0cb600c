"""Check predictions against the answers to a uniform sample of them, which no model has seen."""

from __future__ import annotations

from functools import partial
from typing import TypedDict

import numpy as np
import pyarrow as pa

from signedspark.engines.protocol import Engine
from signedspark.errors import InputError
from signedspark.labelling.answers import match
from signedspark.labelling.audit_statistics import (
    CONFIDENCE,
    Calibration,
    calibrate,
    mistake_bounds,
)
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import Frame
from signedspark.wording import counted


class Estimate(TypedDict):
    """The report's ``estimate``."""

    error: float | None
    error_low: float
    error_high: float
    confidence: float
    edges: int
    audited: int
    mistakes: int
    unanswered: int


def estimate(
    checked: pa.Table,
    drawn: int,
    edges: int,
    risk: float = 1 - CONFIDENCE,
    *,
    removed: bool = False,
) -> Estimate:
    """The error of ``edges`` predictions, of which ``drawn`` were asked about.

    ``checked`` has the ``sign`` and the ``label`` of those that got an answer. If they are
    ``removed`` from the predictions, the estimate is for the rest.
    """
    wrong = int(np.count_nonzero(to_numpy(checked["sign"]) != to_numpy(checked["label"])))
    unanswered = drawn - len(checked)
    bounds = mistake_bounds(edges, drawn, wrong, unanswered, risk)
    left = edges - removed * len(checked)
    low, high = ((mistakes - removed * wrong) / left for mistakes in bounds)
    error = wrong / len(checked) if len(checked) else None
    return {
        "error": error,
        "error_low": low if error is None else min(low, error),
        "error_high": high if error is None else max(high, error),
        "confidence": CONFIDENCE,
        "edges": left,
        "audited": len(checked),
        "mistakes": wrong,
        "unanswered": unanswered,
    }


def calibration_of(checked: pa.Table, threshold: float) -> Calibration:
    """Calibrate on the audit, since actively chosen labels are a biased sample."""
    return calibrate(to_numpy(checked["p_positive"]), to_numpy(checked["label"]), threshold)


def calibrated(calibration: Calibration, predictions: pa.Table) -> pa.Table:
    p_positive = from_numpy(calibration(to_numpy(predictions["p_positive"])))
    return predictions.set_column(
        predictions.column_names.index("p_positive"), "p_positive", p_positive
    )


def apply_audit(
    engine: Engine, predictions: Frame, rows: Frame, blank: int, threshold: float, directed: bool
) -> tuple[Frame, Estimate]:
    """The predictions, calibrated on an audit's answered ``rows``, and their error."""
    predictions = engine.checkpoint(predictions)
    matched = match(engine, predictions.select("src", "dst", "sign", "p_positive"), rows, directed)
    checked = matched.pairs.where("label", "!=", 0).collect()
    if strays := matched.counts["edges"] - len(checked) + matched.unusable:
        raise InputError(
            f"--audit answers {counted(strays, 'pair')} that had a label already or that the graph "
            "does not hold. An audit checks only what the model has not seen: give the same graph "
            "and --labels as to `suggest --audit`, and keep the audit out of --labels"
        )
    if not len(checked):
        raise InputError("--audit holds no answer; fill in its sign column")
    drawn = min(len(checked) + blank + matched.counts["unknown"], predictions.count())
    step = partial(calibrated, calibration_of(checked, threshold))
    return (
        predictions.map(step),
        estimate(checked, drawn, predictions.count()),
    )
