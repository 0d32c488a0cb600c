"""From a decoded plan to its predictions, by the paper's circuit rule or by the pooled model."""

from __future__ import annotations

from typing import Any, NamedTuple

from signedspark.engines.protocol import Chunked
from signedspark.model.fitting.transductive import TransductiveLearner
from signedspark.model.metrics import SEEN
from signedspark.tables.context import context_of
from signedspark.tables.frame import Frame


class Predicted(NamedTuple):
    """A row for each unlabelled edge, and the report's sections on how it was predicted."""

    predictions: Frame
    sections: dict[str, Any]
    warnings: list[str]


def predict_unlabelled(
    learner: TransductiveLearner | None, chunks: Chunked, labels: int, outside: Frame | None = None
) -> Predicted:
    """Without a ``learner``, each edge's sign is that of its circuit."""
    decoded = chunks.frame
    others = [name for name in ("circuit_sign", "true_sign", "chunk") if name in decoded.columns]
    if learner is None:
        signed = decoded.where("label", "==", 0).select("src", "dst", *others, sign="circuit_sign")
        return Predicted(signed.select("src", "dst", "sign", *others), {"decoder": "circuit"}, [])
    context = context_of(decoded.columns)
    pairs = decoded.select("src", "dst", "direction", "label", *others, *context)
    scored, model, warnings = learner.fit_predict(pairs, outside, labels, labelled=chunks.labelled)
    predictions = scored.select("src", "dst", "sign", "p_positive", *others, *SEEN)
    return Predicted(predictions, {"decoder": "pooled", "model": model}, warnings)
