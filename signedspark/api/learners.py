"""What ``fit`` and ``evaluate --train-share`` share: from rows to labels, and on to a model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from signedspark.api.run import MAX_DRIVER_ROWS, Run
from signedspark.engines.models import Fitted, Model, PooledRule
from signedspark.engines.protocol import Table
from signedspark.errors import InputError, check_choice, check_count
from signedspark.scoring.settings import LEARNERS, THRESHOLDS
from signedspark.tables.counts import Counts
from signedspark.tables.pairs import Pairs, clean

Labelled = Any
"""Cleaned edges of known sign: :class:`Pairs` on the driver, or a DataFrame."""


@dataclass(frozen=True)
class Learner:
    """A learner's settings. An option that would have no effect is refused."""

    name: str
    threshold: str
    clusters: int | None
    time_limit: float | None
    max_driver_labels: int

    def __post_init__(self) -> None:
        check_choice("--learner", self.name, LEARNERS)
        check_choice("--threshold", self.threshold, THRESHOLDS)
        check_count("--max-driver-labels", self.max_driver_labels, least=0)
        if self.name != "pooled":
            from signedspark.batch.learners import check_learner

            check_learner(self.name, self.clusters, self.time_limit)
            if self.threshold != "half":
                raise InputError("--threshold applies only to --learner pooled")
        elif self.clusters is not None or self.time_limit is not None:
            raise InputError(
                "--clusters and --time-limit do not apply to the pooled model; leave them out, "
                "or use --learner clustering"
            )

    def labels(self, run: Run, rows: Table, directed: bool) -> tuple[Labelled, Counts]:
        """Clean the rows, and bring them to the driver unless the fit is to be distributed."""
        if not run.on_spark:
            return clean(rows, known_only=True, directed=directed)
        from signedspark.engines.spark.steps import cleaning, fitting

        frame, counts = cleaning.clean(run.workspace, rows, known_only=True, directed=directed)
        if self.name == "pooled" and counts["edges"] > self.max_driver_labels:
            return frame, counts
        if self.name != "pooled" and counts["edges"] > MAX_DRIVER_ROWS:
            raise InputError(
                f"--learner {self.name} runs on the driver, which takes at most "
                f"{MAX_DRIVER_ROWS:,} edges, and this graph has {counts['edges']:,}; use "
                "--learner pooled"
            )
        return fitting.collect_labels(run.workspace, frame), counts

    def fit_pooled(self, run: Run, labels: Labelled, directed: bool) -> Fitted:
        """The pooled model, with its tables where the labels are."""
        settings: dict[str, Any] = {"threshold": self.threshold, "seed": run.seed}
        if isinstance(labels, Pairs):
            from signedspark.engines.local.fitting import fit_pairs, without_direction

            fitted = fit_pairs(labels if directed else without_direction(labels), **settings)
            keep = directed and _reads_reverse(fitted.model)
            table = labels.as_table().drop_columns("direction") if keep else None
        else:
            from signedspark.engines.spark.steps.fitting import (
                fit_in_shards,
                frame_without_direction,
            )

            given = labels if directed else frame_without_direction(labels)
            fitted = fit_in_shards(run.workspace, given, **settings)
            keep = directed and _reads_reverse(fitted.model)
            table = labels.select("src", "dst", "sign") if keep else None
        return fitted._replace(model=fitted.model._replace(directed=directed, labels=table))


def keeps_direction(edges: Any, undirected: bool) -> bool:
    """An undirected NetworkX graph lists its edges in no meaningful direction."""
    is_directed = getattr(type(edges), "is_directed", None)
    return not undirected and (is_directed is None or is_directed(edges))


def _reads_reverse(model: Model) -> bool:
    return isinstance(model.rule, PooledRule) and model.rule.combiner.reads_reverse
