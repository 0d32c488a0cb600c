"""``evaluate`` on held-out edges: a random split, a split by time, or a stored model."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from signedspark.api.inputs.events import (
    as_asked,
    as_events,
    duplicates_of,
    period_of,
    ticks_a_second,
    with_dates,
)
from signedspark.api.inputs.graphs import (
    check_duplicates,
    clean_graph,
    keeps_direction,
    known_labels,
    read_graph,
    warn_of_unused_time,
)
from signedspark.api.inputs.remembered import read_for_model
from signedspark.api.inputs.stored import history_of, load_model, with_attributes
from signedspark.api.options import methods as m
from signedspark.api.run import Run
from signedspark.api.settings import check_learning, fit_settings
from signedspark.engines.protocol import Cleaning
from signedspark.errors import InputError, NoRowsError
from signedspark.graph.hashing import stream_key
from signedspark.model.config import PartitionConfig
from signedspark.model.events.backtest import by_period, pooled_periods
from signedspark.model.features.feature import TrainingData
from signedspark.model.fitting.fit import fit_pooled
from signedspark.model.fitting.forward import fit_on_events
from signedspark.model.model import Fitted, ModelSection, newest_time
from signedspark.model.propagation.labels import base_rate_of
from signedspark.model.validation import (
    SplitSection,
    averaged,
    measure_on,
    mirror_warnings,
    predict_held_out,
    random_split,
    split_by_time,
)
from signedspark.progress import stage
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.counts import add_up
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.wording import counted

Measured: TypeAlias = tuple[dict[str, Any], dict[str, Frame]]
"""The report's sections, and the tables."""

_CHART_POINTS = 40


def measure_on_splits(run: Run, edges: object, share: float) -> Measured:
    """Fit to a random or the earliest share of the signed edges and score the rest, repeatedly.

    The learner sees nothing of a test edge, not even that it exists. For one seed, every learner
    gets the same splits. ``metrics`` holds the means; all else describes the first split. There is
    only one split by time, so its repeats differ in the fit's own seed.
    """
    check_learning(run, [m.FEATURES, m.NODE_TABLE, m.REFRESH])
    if run.options[m.TIME] is None:
        run.options.refuse([m.REFRESH], "needs the events' times; name their column with --time")
    rows = read_graph(run, edges)
    splitter = _ByTime if TIME in rows.columns else _AtRandom
    splits, trials = splitter(run, rows, share, keeps_direction(run, edges)), []
    with stage("Evaluating", total=run.options[m.REPEATS]) as advance:
        for repeat in range(run.options[m.REPEATS]):
            fitted, sections, train, test = splits.fit(repeat)
            run.warn(*fitted.warnings)
            if splits.period is not None and fitted.model.predictor.history is None:
                raise InputError(
                    "nearly all the training events have one time, so the model cannot be updated; "
                    "leave out --refresh, or raise --train-share"
                )
            scored = predict_held_out(run.engine, fitted.model, test, splits.period)
            metrics, scored = measure_on(
                run.engine, scored, fitted.report, train if splits.directed else None
            )
            if repeat == 0:
                report, tables = _with_periods(run, scored, fitted.report, splits.period)
                report |= sections
            trials.append(metrics)
            advance()
    metrics, runs = averaged(trials)
    split: SplitSection = {
        "learner": run.options[m.LEARNER],
        "train_share": splits.share,
        "repeats": len(runs),
        "directed": splits.directed,
        "by_time": splitter is _ByTime,
        "runs": runs,
    }
    return {"graph": splits.counts, "split": split, **report, "metrics": metrics}, tables


def measure_stored(run: Run, edges: object, source: object) -> Measured:
    """Score signed edges with a stored model, and compare."""
    model, summary = load_model(run, source)
    if run.options[m.NODE_TABLE] is not None:
        model = with_attributes(run, model, summary)
    if run.options[m.REFRESH] is not None:
        history_of(model, summary, "backtest")
    time, period = run.options[m.TIME] or summary.get("time"), None
    try:
        rows = read_for_model(run, summary, edges, "required", time=time)
    except NoRowsError:  # a quiet day is no failure
        run.warn("There is no edge to measure the model on.")
        return {"model": summary, "metrics": {"edges": 0}}, {}
    if time is None:
        check_duplicates(run)
        graph = clean_graph(run, rows, Cleaning(known_only=True, directed=model.directed))
        test, counts = graph.edges(), graph.counts
    else:
        events, counts = as_asked(run, rows, model.directed, _duplicates(run))
        test, period = events.frame, period_of(run, events)
        newest = newest_time(summary)
        if seen := test.where(TIME, "<", np.nextafter(newest, math.inf)).count():
            run.warn(
                f"{counted(seen, 'event')} are no later than the model's newest, so it may hold "
                "them already, which flatters it; give only what happened afterwards."
            )
    metrics, scored = measure_on(
        run.engine, predict_held_out(run.engine, model, test, period), summary
    )
    report, tables = _with_periods(run, scored, summary, period)
    return {"graph": counts, **report, "metrics": metrics}, tables


class _Trial(NamedTuple):
    fitted: Fitted
    sections: dict[str, Any]
    train: Frame  # as pairs
    test: Frame


class _AtRandom:
    period = None

    def __init__(self, run: Run, rows: Frame, share: float, directed: bool) -> None:
        self.run, self.share, self.directed = run, float(share), directed
        self.labels, self.counts = known_labels(run, rows, directed)
        self.config, self.node_table = fit_settings(run)
        warn_of_unused_time(run)
        if directed and not run.modes.two:
            run.warn(*mirror_warnings(run.engine, self.labels))

    def fit(self, repeat: int) -> _Trial:
        run = self.run
        train, test = random_split(self.labels, self.share, stream_key(run.seed, "split", repeat))
        if run.options[m.LEARNER] != "pooled":
            return _with_batch_learner(run, train, test)
        data = TrainingData(run.engine, self.config, train, self.node_table)
        return _Trial(fit_pooled(data, self.directed), {}, train, test)


class _ByTime:
    """Rows are cut by time first, so any merging stays on its own side of the cut."""

    def __init__(self, run: Run, rows: Frame, share: float, directed: bool) -> None:
        self.run, self.directed, merging = run, directed, _duplicates(run)
        events, self.counts = as_asked(run, rows, directed, "events")
        self.config, self.node_table = fit_settings(run)
        self.period = period_of(run, events)
        earlier, self.test = split_by_time(events, share)
        self.share = round(earlier.count() / events.frame.count(), 3)  # as far as ties allow
        if merging == "events":
            self.events = as_events(run, earlier)
        else:
            (self.events, one), (later, other) = (
                as_asked(run, it, directed, merging) for it in (earlier, self.test)
            )
            self.test, merged = later.frame, add_up([one, other])
            for name in ("edges", "positive", "negative", "cancelled", "conflicts", "merged"):
                self.counts[name] = merged[name]
        rule = Cleaning(known_only=True, directed=directed, nodes="ignored")
        self.pairs = run.engine.clean(self.events.frame, rule).edges()

    def fit(self, repeat: int) -> _Trial:
        run, config = self.run, replace(self.config, seed=self.run.seed + repeat)
        if run.options[m.LEARNER] != "pooled":
            return _with_batch_learner(run, self.pairs, self.test)
        fitted = fit_on_events(run.engine, config, self.events, self.node_table, self.directed)
        return _Trial(fitted, {}, self.pairs, self.test)


def _duplicates(run: Run) -> str:
    if (merging := duplicates_of(run)) != "events":
        run.options.refuse([m.REFRESH], f"adds each row as an event, unlike --duplicates {merging}")
    return merging


def _with_batch_learner(run: Run, train: Frame, test: Frame) -> _Trial:
    from signedspark.model.fitting.batch_learners import fit_with_bound

    config = run.options.fill(PartitionConfig, seed=run.seed)
    return _Trial(*fit_with_bound(config, train, test), train, test)


def _with_periods(run: Run, scored: Frame, model: ModelSection, period: float | None) -> Measured:
    """The predictions, and of a backtest the table ``periods`` and the points of its chart."""
    sections: dict[str, Any] = {"model": model}
    tables = {"predictions": scored}
    if period is not None:
        base_rate = base_rate_of(model["labels"], model["positive"])
        periods = by_period(scored.collect(), period, base_rate)
        tables["periods"] = ArrowFrame(periods)
        sections["backtest"] = {
            "refresh": str(run.options[m.REFRESH]),
            "period": period,
            "periods": len(periods),
            "ticks_a_second": ticks_a_second(run, to_numpy(periods[TIME])),
            "curve": pooled_periods(periods, _CHART_POINTS),
        }
    return sections, {name: with_dates(run, table) for name, table in tables.items()}
