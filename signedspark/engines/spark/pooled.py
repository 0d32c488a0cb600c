"""Predict the unlabelled edges of a DataFrame from all its labels at once."""

from __future__ import annotations

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.engines.protocol import Pooled
from signedspark.engines.spark.steps.fitting import fit_frame
from signedspark.engines.spark.steps.scoring import score_frame
from signedspark.engines.spark.workspace import Workspace
from signedspark.scoring.settings import MAX_DRIVER_LABELS


def predict_unlabelled(
    workspace: Workspace,
    edges: DataFrame,
    *,
    labels: int | None = None,
    seed: int,
    threshold: str = "half",
    max_driver_labels: int = MAX_DRIVER_LABELS,
) -> Pooled:
    """The rows whose ``label`` is 0, with ``p_positive`` and ``sign`` added lazily.

    Only ``src``, ``dst``, ``direction`` and ``label`` are read; other columns are carried along.
    Giving the number of ``labels`` spares a pass.
    """
    is_known = F.col("label") != 0
    known = edges.where(is_known).select("src", "dst", F.col("label").alias("sign"), "direction")
    count = known.count() if labels is None else labels
    model, report, warnings = fit_frame(
        workspace, known, count, threshold=threshold, seed=seed, max_driver_labels=max_driver_labels
    )
    scored = score_frame(model, edges.where(~is_known), direction="direction")
    return Pooled(scored.select(*edges.columns, "p_positive", "sign"), report, warnings)
