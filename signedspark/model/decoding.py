"""From decoded chunks to the table of predictions."""

from __future__ import annotations

from signedspark.api.inputs.stored import Plan
from signedspark.api.options.methods import AUDIT_FILE, CONTEXT, DECODER, THRESHOLD
from signedspark.api.run import Run
from signedspark.model.fitting.within_graph import Pool
from signedspark.model.metrics import SEEN
from signedspark.report.sections import Report
from signedspark.tables.context import context_of
from signedspark.tables.frame import Frame


def check_decoding(run: Run) -> None:
    if run.options[DECODER] == "circuit":
        run.options.refuse(
            [THRESHOLD, AUDIT_FILE], "needs probabilities, which only --decoder pooled gives"
        )
        run.options.refuse(CONTEXT, "is read only by --decoder pooled; the circuit rule uses signs")


def predict_unlabelled(
    run: Run, decoded: Frame, labels: int, outside: Frame | None = None, plan: Plan | None = None
) -> tuple[Frame, Report]:
    """A row for each unlabelled edge, and the report's sections on how it got its ``sign``."""
    beside = [name for name in ("circuit_sign", "true_sign", "chunk") if name in decoded.columns]
    if run.options[DECODER] == "circuit":
        signed = decoded.where("label", zero=True).select(
            "src", "dst", *beside, sign="circuit_sign"
        )
        return signed.select("src", "dst", "sign", *beside), {"decoder": "circuit"}
    pairs = decoded.select(
        "src", "dst", "direction", "label", *beside, *context_of(decoded.columns)
    )
    scored, model = Pool(run, plan).score(pairs, outside, labels)
    predictions = scored.select("src", "dst", "sign", "p_positive", *beside, *SEEN)
    return predictions, {"decoder": "pooled", "model": model}
