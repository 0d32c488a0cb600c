"""Keep a model of events current."""

from __future__ import annotations

import itertools
import math
from typing import Any, Unpack

import pyarrow as pa

from signedspark.api.inputs.remembered import read_for_model
from signedspark.api.inputs.stored import history_of, load_model, with_attributes
from signedspark.api.options.commands import UPDATE
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.errors import InputError, NoRowsError
from signedspark.io import Location
from signedspark.model.events.log import EventLog
from signedspark.model.features.history import History
from signedspark.model.model import ModelSection
from signedspark.model.stored import MODEL_FILE, model_text
from signedspark.progress import stage
from signedspark.report.sections import Report
from signedspark.tables.context import TIME
from signedspark.tables.frame import ArrowFrame
from signedspark.wording import counted

_NO_EVENTS = pa.schema(dict.fromkeys(("src", "dst", "weight"), pa.int64()) | {TIME: pa.float64()})
_IMPLAUSIBLE_SPANS = 1000
"""Events this many times the training span away from the model's are in other units."""


def update(
    model: Any,
    events: Any,
    *,
    out: Location | None = None,
    time: str | int | None = None,
    node_table: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Add new events to a model's history. The classifier and the graph's features stay as fitted.

    It takes the time to read the new events and to copy the model, however long its history is.
    Events may arrive late and in any batches: two updates give the same scores as one of both.
    A batch that the model already holds is refused, so that a retried job counts nothing twice.

    Args:
        model: the folder or the result of :func:`fit` with ``time``, or of an earlier update.
        events: signed rows with times. Columns that are named as in the fit are read as they were.
        out: a folder for the updated model. With ``overwrite``, it may be that of the given one.
        time: the column of times, if it is not named as it was for :func:`fit`.
        node_table: attributes of nodes, which add to or replace those that the model holds.

    Returns:
        A model, with the tables ``nodes`` and ``pairs``.

    >>> import pyarrow as pa, signedspark
    >>> log = pa.table({"src": [1, 2, 1], "dst": [2, 3, 3], "sign": [1, -1, 1], "day": [1, 2, 3]})
    >>> later = update(signedspark.fit(log[:2], time="day"), log[2:])
    >>> later.report["model"]["events"], later.report["model"]["updated_until"]
    (3, 3.0)
    """
    with Run(UPDATE, locals(), [model, events]) as run:
        fitted, summary = load_model(run, model)
        history = history_of(fitted, summary, "update")
        column = summary["time"] if time is None else time
        try:
            rows = read_for_model(run, summary | {"features": []}, events, "required", time=column)
        except NoRowsError:  # a quiet day is no failure
            rows = ArrowFrame(_NO_EVENTS.empty_table())
        with stage("Cleaning"):
            log = EventLog.of(run.engine, rows)
        _check_batch(run, log, history, summary)
        if node_table is not None:
            fitted = with_attributes(run, fitted, summary)
        if log.counts["edges"]:
            with stage("Updating"):
                fitted = fitted.update(run.engine, log)
        late = log.frame.where(TIME, "<", summary["updated_until"]).count()
        newest = max(summary["updated_until"], log.last if log.counts["edges"] else -math.inf)
        summary = summary | {
            "events": summary["events"] + log.counts["edges"],
            "updated_until": newest,
        }
        counts = log.counts | {"nodes": log.count_nodes(run.engine)}
        report: Report = {"graph": counts, "update": {"late": late}, "model": summary}
        return run.finish(report, fitted.tables, {MODEL_FILE: model_text(fitted)})


def _check_batch(run: Run, log: EventLog, history: History, summary: ModelSection) -> None:
    """Digests add up, so a batch that repeats several consecutive ones is known too."""
    if not log.counts["edges"]:
        run.warn("There is no signed event to add, so the model is unchanged.")
        return
    sums = {total % 2**64 for total in itertools.accumulate(history.batches, initial=0)}
    if any((total + log.digest) % 2**64 in sums for total in sums):
        raise InputError(
            f"the model already holds these {counted(log.counts['edges'], 'event')}, and adding "
            "them again would count them twice; go on with the model as it is"
        )
    gap = max(log.first - summary["updated_until"], summary["updated_until"] - log.last)
    if gap > _IMPLAUSIBLE_SPANS * history.span:
        raise InputError(
            f"the events' times run from {log.first:g} to {log.last:g}, but the model's end at "
            f"{summary['updated_until']:g}; write them in the units that `fit` read, or fit again"
        )
