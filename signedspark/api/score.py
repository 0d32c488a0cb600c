"""Score any table of pairs with a fitted model."""

from __future__ import annotations

import math
from functools import partial
from typing import Any, Unpack, cast

import numpy as np
import pyarrow as pa

from signedspark.api.inputs.remembered import read_for_model
from signedspark.api.inputs.stored import load_model, with_attributes
from signedspark.api.options import methods as m
from signedspark.api.options.commands import SCORE
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.errors import InputError, NoRowsError
from signedspark.graph.arrays import Array
from signedspark.io import Location
from signedspark.io.reading.batches import with_id_type
from signedspark.io.reading.sources import is_from
from signedspark.model.config import threshold_goal
from signedspark.model.drift import measure_drift
from signedspark.model.explaining.explanation import Explanation
from signedspark.model.metrics import SEEN
from signedspark.model.model import OF_THRESHOLD, Model, ModelSection, newest_time
from signedspark.model.pooled import PooledPredictor
from signedspark.model.predictor import SCORES
from signedspark.progress import stage
from signedspark.report.sections import Line, Report
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.clashes import clashes
from signedspark.tables.context import TIME, beside_own, feature_columns
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import encode
from signedspark.wording import counted

_STALE = 0.05  # of the time that a model's training events span


def score(
    model: Any,
    pairs: Any,
    *,
    out: Location | None = None,
    node_table: Any = None,
    time: str | int | None = None,
    explain: bool = m.EXPLAIN.default,
    top: int | None = None,
    threshold: str | float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Give every row of ``pairs`` a sign and a probability, in constant time a row.

    A pair's score depends on the model and on that pair alone. Repeats and self-loops are scored
    like any other row, and a node that the model has not seen counts as one without labels. An
    integer id matches its plain text.

    Args:
        model: the folder or the result of :func:`fit`, from either engine.
        pairs: any table with two columns of ids, and the model's ``features`` if it has any.
            Columns that are named as in the fit are read as they were.
        node_table: attributes of nodes, which add to or replace those that the model holds.
        time: the pairs' column of times, if it is not named as it was for :func:`fit`. A model of
            events ages its history to each pair's time, and is more cautious without one.
        explain: add ``reasons`` in words, ``contribution_base``, and a ``contribution_NAME`` for
            each group of features. The contributions add up to the log-odds of ``p_positive``.
        top: also give the table ``top``: this many rows that are likeliest to be negative, worst
            first, and explained. ``report.html`` draws them.
        threshold: the probability from which ``sign`` is positive, in place of the model's own.

    Returns:
        The table ``predictions``: every row and column of ``pairs``, then ``sign``,
        ``p_positive``, ``src_seen`` and ``dst_seen``. A column that has one of those names is
        kept as ``input_<name>``. The local engine keeps the order of the rows. The report's
        ``drift`` compares the pairs with those of the fit.

    >>> import pyarrow as pa, signedspark
    >>> rivals = pa.table({"src": ["a", "b", "c"], "dst": ["b", "c", "d"], "sign": [1, -1, 1]})
    >>> model = signedspark.fit(rivals, learner="clustering")
    >>> scored = score(model, pa.table({"src": ["a", "a"], "dst": ["d", "z"]})).predictions
    >>> scored["sign"].to_pylist(), scored["dst_seen"].to_pylist()
    ([-1, 1], [True, False])
    """
    with Run(SCORE, locals(), [model, pairs]) as run:
        fitted, summary = load_model(run, model)
        features = tuple(summary.get("features", ()))
        if "time" not in summary:
            run.options.refuse([m.TIME], "has no effect, since the model was fitted without it")
        column = summary.get("time") if time is None else time
        rows = _read_pairs(run, fitted, summary, pairs, column)
        coded = [beside_own(it) for it in feature_columns(len(features))]
        if run.input["columns"].get("time") is not None:
            coded.append(beside_own(TIME))
            _check_times(run, rows, fitted, summary)
        elif time is not None and rows.count():
            raise InputError(f"--time names the column {time!r}, which the pairs do not have")
        run.output.check_columns(rows.columns)
        if node_table is not None:
            fitted = with_attributes(run, fitted, summary)
        if threshold is not None:
            fitted, summary = _with_threshold(fitted, summary, threshold)
        explanation = Explanation(fitted) if explain or top else None
        renamed = clashes(
            rows.columns, [*SCORES.names, *(explanation.columns if explanation else ())]
        )
        for name, kept in renamed.items():
            run.warn(f"The pairs have a column {name!r} of their own; it is kept as {kept!r}.")
        add_scores = explanation.of if explanation and explain else fitted.predict_proba
        scored = add_scores(run.engine, rows := rows.rename(renamed))
        report: Report = {"model": summary}
        tables = {}
        if explanation is not None:
            report["explanation"] = explanation.section
        if explanation is not None and top is not None:
            scored = run.engine.checkpoint(scored)
            with stage("Ranking"):
                worst = scored.select(*rows.columns, "p_positive").bottom("p_positive", top)
                worst = ArrowFrame(worst.drop_columns("p_positive"))
                tables["top"] = explanation.of(run.engine, worst).without(*coded)
            report["top"] = _describe_top(run, tables["top"].collect(), explanation)
        signs, scores = ("sign", *SEEN), ("p_positive", *SEEN)
        predictions = run.output.keep("predictions", scored.without(*coded).counting(signs, scores))
        report["predictions"] = _count(predictions.tally(*signs))
        if report["predictions"]["pairs"]:
            histogram = predictions.histogram(*scores)
            report["drift"], warnings = measure_drift(fitted, summary, rows, histogram)
            run.warn(*warnings)
        else:
            run.warn("There is no pair to score, so the table is empty.")
        return run.finish(report, {"predictions": predictions, **tables})


def _read_pairs(run: Run, model: Model, summary: ModelSection, pairs: Any, time: object) -> Frame:
    # Scores are assigned back to a pandas frame by its rows' order, which Spark would lose.
    read = partial(read_for_model, run, summary, signs="ignored", keep_columns=True, time=time)
    try:
        rows = read(data=pairs, on_driver=is_from(pairs, "pandas"))
    except NoRowsError:  # and no header either
        names = [*map(str, summary.get("features", ())), *([time] if isinstance(time, str) else [])]
        ends = [summary.get("reading", {}).get(end) for end in ("src", "dst")]
        names = [*(ends if all(isinstance(it, str) for it in ends) else ("src", "dst")), *names]
        rows = read(data=pa.schema(dict.fromkeys(names, pa.string())).empty_table(), on_driver=True)
    if rows.count():
        return rows
    # With no id to go by, the ends take the type of the model's, as on other nights.
    return rows.map(partial(with_id_type, kind=model.nodes.type_of("id")))


def _with_threshold(
    model: Model, summary: ModelSection, given: object
) -> tuple[Model, ModelSection]:
    goal, predictor = threshold_goal(m.OTHER_THRESHOLD.flag, given), model.predictor
    if not isinstance(predictor, PooledPredictor):
        raise InputError("--threshold applies only to a model of --learner pooled")
    if goal.kind != "number":
        raise InputError(
            f"--threshold {given} is chosen on held-out labels, which `score` does not have; pass "
            "it to `fit`, or give a number, such as one from the table in `evaluate`'s report"
        )
    classifier = predictor.classifier._replace(threshold=goal.value)
    summary = cast(ModelSection, {k: it for k, it in summary.items() if k not in OF_THRESHOLD})
    summary |= {"threshold": goal.value, "threshold_goal": str(given)}
    return model._replace(predictor=predictor._replace(classifier=classifier)), summary


def _describe_top(run: Run, top: pa.Table, explanation: Explanation) -> Line:
    """The report's ``top``: its first rows, and the nodes that are in many of them."""
    described: Line = {"pairs": len(top), "rows": explanation.waterfalls(top)}
    for end in ("src", "dst"):
        ids, node = encode(top[end])
        count, names = np.bincount(node), run.modes.names(ids)
        often = [
            at for at in np.argsort(-count, kind="stable")[:3] if count[at] >= max(3, len(top) / 10)
        ]
        described[f"frequent_{end}"] = [
            {"id": names[at].as_py(), "pairs": int(count[at])} for at in often
        ]
    return described


def _check_times(run: Run, rows: Frame, model: Model, summary: ModelSection) -> None:
    """Warn of pairs that are earlier than what the model has seen, or much later."""
    if (newest := newest_time(summary)) == -math.inf:
        return
    history = model.predictor.history
    stale_from = newest + _STALE * history.span if history else math.inf
    times = rows.select(beside_own(TIME))
    tally = times.map(partial(_placed, newest, stale_from)).tally("place")
    earlier, stale = (int(tally["count"][tally["place"] == it].sum()) for it in (-1, 1))
    if earlier:
        run.warn(
            f"The model's last label is later than {counted(earlier, 'pair')}, whose scores are "
            "thus no forecast. To fill in signs within a period, use `predict --time`."
        )
    if stale:
        run.warn(
            f"The model is stale for {counted(stale, 'pair')}: they come after its newest event by "
            f"more than {_STALE:.0%} of the time that it was trained on. Their scores are less "
            "sure than they could be; add the events since then with `update`."
        )


def _placed(first: float, last: float, times: pa.Table) -> pa.Table:
    """-1 for a time before the ``first``, 1 from the ``last`` on, and otherwise 0."""
    time = to_numpy(times[0], np.nan)
    return pa.table({"place": from_numpy((time >= last).astype(np.int8) - (time < first))})


def _count(tally: dict[str, Array]) -> dict[str, int]:
    """The report's ``predictions`` section."""
    count, seen = tally["count"], tally["src_seen"] + tally["dst_seen"]
    return {
        "pairs": int(count.sum()),
        "positive": int(count[tally["sign"] > 0].sum()),
        "negative": int(count[tally["sign"] < 0].sum()),
        "one_unseen": int(count[seen == 1].sum()),
        "both_unseen": int(count[seen == 0].sum()),
    }
