"""A model that stays in memory, and scores one batch after another: for MLflow and pyspark.ml."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from signedspark.api.inputs.remembered import as_trained
from signedspark.api.inputs.stored import load_model
from signedspark.api.options.commands import SCORE
from signedspark.api.run import Run
from signedspark.graph.arrays import NONE
from signedspark.io.reading.edges import read_request
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.model.model import ModelSection
from signedspark.model.predictor import SCORES, Scorer
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.ids import take_rows
from signedspark.tables.modes import Modes

ENDS = ("src", "dst")


class BatchScorer:
    """It reads each batch as ``score`` reads a table."""

    def __init__(self, source: object) -> None:
        """``source`` is the folder or the result of a fit."""
        with local_run(source) as run:
            model, self.summary = load_model(run, source)
            tables = [table.collect() for table in model.tables.values()]
        self.scorer = Scorer(model.predictor, model.directed, *tables)
        self.features, self.time = feature_names(self.summary), time_name(self.summary)
        self._two_modes = run.modes.two

    def score(self, pairs: pa.Table, *, bad_rows_as_nulls: bool = False) -> pa.Table:
        """The columns that ``score`` adds, row for row. ``pairs`` starts with the two ends."""
        options = ReadOptions(1, 2, skip_bad_rows=bad_rows_as_nulls)
        request = as_trained(self.summary, Request(options, "ignored", True, self.time))
        wanted = [it for it in pairs.column_names[2:] if it in (*self.features, self.time)]
        given = pa.table([*pairs.columns[:2], *pairs.select(wanted).columns], [*ENDS, *wanted])
        if bad_rows_as_nulls:  # A table whose every row is bad would be refused.
            spare = {end: pa.array([1]).cast(given[end].type) for end in ENDS}
            given = pa.concat_tables([given, pa.table(spare)], promote_options="default")
        rows = read_request(given, request._replace(features=self.features))
        tagged = Modes(self._two_modes).inward(ArrowFrame(rows.table)).collect()
        own = tagged.drop_columns([it for it in tagged.column_names if it in SCORES.names])
        is_good = np.ones(len(given), np.bool_)
        if rows.bad_rows is not None:
            is_good[to_numpy(rows.bad_rows["line"]) - 1] = False
        places = np.where(is_good, np.cumsum(is_good) - 1, NONE)[: len(pairs)]
        return take_rows(self.scorer.score(own).select(SCORES.names), places)


def local_run(source: object, **options: Any) -> Run:
    """A run of ``score`` that starts no Spark."""
    return Run(SCORE, {"options": {"engine": "local", "progress": False, **options}}, [source])


def feature_names(summary: ModelSection) -> tuple[str, ...]:
    """A model that was fitted to a table without a header may know its columns by position."""
    features = summary.get("features", ())
    return tuple(it if isinstance(it, str) else f"column_{it}" for it in features)


def time_name(summary: ModelSection) -> str | None:
    """The pairs' optional column of times, if the model reads one."""
    if "events" not in summary:
        return None
    return summary["time"] if isinstance(summary["time"], str) else TIME
