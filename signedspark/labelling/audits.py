"""Check predictions against the answers to a uniform sample of them, which no model has seen."""

from __future__ import annotations

from functools import partial

import numpy as np
import pyarrow as pa

from signedspark.api.inputs.labels import read_labels
from signedspark.api.inputs.stored import Plan
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io.files import Folder
from signedspark.io.folders import written_by
from signedspark.io.locations import is_location, parent_of
from signedspark.io.manifest import REPORT
from signedspark.io.reading.answers import read_answers
from signedspark.labelling.audit_statistics import (
    CONFIDENCE,
    Calibration,
    calibrate,
    mistake_bounds,
)
from signedspark.report.sections import Estimate
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import Frame
from signedspark.wording import counted


def estimate(
    checked: pa.Table, drawn: int, edges: int, risk: float = 1 - CONFIDENCE, *, leave: bool = False
) -> Estimate:
    """The error of ``edges`` predictions, of which ``drawn`` were asked about.

    ``checked`` has the ``sign`` and the ``label`` of those that got an answer. If they ``leave``
    the predictions, the estimate is for the rest.
    """
    wrong = int(np.count_nonzero(to_numpy(checked["sign"]) != to_numpy(checked["label"])))
    unanswered = drawn - len(checked)
    bounds = mistake_bounds(edges, drawn, wrong, unanswered, risk)
    left = edges - leave * len(checked)
    low, high = ((mistakes - leave * wrong) / left for mistakes in bounds)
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
    """Labels that were chosen are no fair sample, and mislead a model about how sure to be."""
    return calibrate(to_numpy(checked["p_positive"]), to_numpy(checked["label"]), threshold)


def calibrated(calibration: Calibration, predictions: pa.Table) -> pa.Table:
    chances = from_numpy(calibration(to_numpy(predictions["p_positive"])))
    return predictions.set_column(
        predictions.column_names.index("p_positive"), "p_positive", chances
    )


def audit_by_hand(
    run: Run, predictions: Frame, source: object, plan: Plan | None, threshold: float
) -> tuple[Frame, Estimate]:
    """The predictions, calibrated on the answers in ``source``, and their error."""
    rows, blank = _read_audit(run, source, plan)
    predictions = run.output.keep(None, predictions)
    matched = run.engine.match(predictions.select("src", "dst", "sign", "p_positive"), rows)
    checked = matched.pairs.where("label").collect()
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
        run.engine.apply(predictions, step).of_size(predictions.count()),
        estimate(checked, drawn, predictions.count()),
    )


def _read_audit(run: Run, source: object, plan: Plan | None) -> tuple[Frame, int]:
    """Its rows, and the blanks that a query sheet leaves out of them."""
    if is_location(source):
        is_sheet = str(source).endswith("queries.csv")
        _refuse_chosen(parent_of(source) if is_sheet else str(source))
    if not run.engine.has_at_hand(source):
        return read_labels(run, [source]), 0
    sheet = read_answers(source, run.reading, plan and plan.report["plan"]["id"], plan is None)
    if sheet is not None and len(sheet.by_query):
        raise _not_uniform("select")
    return read_labels(run, [source], plan), sheet.report["blank"] if sheet else 0


def _refuse_chosen(folder: str) -> None:
    if written_by(folder) == "suggest":
        report = Folder(folder).read_json(REPORT) or {}
        if not report.get("suggestions", {}).get("audit"):
            raise _not_uniform("suggest --count")


def _not_uniform(command: str) -> InputError:
    return InputError(
        f"--audit was given the queries of `{command}`, which are no fair sample; pass them with "
        "--labels, and draw an audit with `suggest --audit N`"
    )
