"""Measure a learner on edges that were held out, at random or by time."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa

from signedspark.engines.protocol import Engine
from signedspark.errors import InputError
from signedspark.model.events.backtest import backtest
from signedspark.model.events.log import EventLog
from signedspark.model.metrics import FIGURES, SCORED, SEEN, measure_part, measure_scores, scores_of
from signedspark.model.model import Model, ModelSection
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import TIME, beside_own, context_of
from signedspark.tables.frame import Frame

MIRRORED = 0.9
"""A graph is nearly a mirror if this share of its edges have a reverse of the same sign."""
_AVERAGED = (*FIGURES, "majority_mistakes", "reverse_share")
_PARTS = ("seen", "unseen", "without_reverse")


class SplitSection(TypedDict):
    """The report's ``split``."""

    learner: str
    train_share: float
    repeats: int
    directed: bool
    by_time: bool
    runs: list[dict[str, Any]]


def random_split(labels: Frame, share: float, key: int) -> tuple[Frame, Frame]:
    """A random share of the labels, and the rest."""
    train, test = labels.split(share, key)
    if not (train.count() and test.count()):
        raise InputError(
            f"--train-share {share:g} leaves no edge to {'test' if train.count() else 'train'} on; "
            "choose a share nearer a half, or a larger graph"
        )
    return train, test


def split_by_time(events: EventLog, share: float) -> tuple[Frame, Frame]:
    """The earliest events and the rest, as near the share as it can be without parting a tie."""
    times = events.times
    cuts = np.flatnonzero(np.diff(times)) + 1
    if not len(cuts):
        raise InputError("every edge has the same time, so none is later; leave out --time")
    cut = times[cuts[np.argmin(np.abs(cuts - share * len(times)))]]
    return events.frame.where(TIME, "<", cut), events.frame.where(TIME, ">=", cut)


def predict_held_out(
    engine: Engine, model: Model, test: Frame, period: float | None = None
) -> Frame:
    """Score labels or events, adding ``true_sign``. With a ``period``, as a backtest does."""
    test = test.map(_with_true_sign)
    if period is not None:
        return backtest(engine, model, test, period)
    context = {beside_own(name): name for name in context_of(test.columns)}
    return model.predict_proba(engine, test.select(*test.columns, **context))


def measure_on(
    engine: Engine, scored: Frame, model: ModelSection, train: Frame | None = None
) -> tuple[dict[str, Any], Frame]:
    """The metrics of some held-out predictions, and their table for the user.

    ``train`` holds the directed pairs that the model learned from, if it is to be told how much a
    known reverse edge helps.
    """
    columns = [
        "src",
        "dst",
        *[TIME] * (TIME in scored.columns),
        "sign",
        "p_positive",
        "true_sign",
        *SEEN,
    ]
    scored, directed = scored.select(*columns), train is not None
    scored = scored if train is None else _with_reverse(engine, scored, train)
    flags = (*SEEN, *["reverse"] * directed)
    scored = engine.checkpoint(scored.counting((), (*SCORED, *flags)))
    scores = scores_of(scored, *flags)
    trained_on = model["labels"], model["positive"]
    metrics = measure_scores(scores, *trained_on)
    if directed:
        metrics["without_reverse"] = measure_part(scores, scores["reverse"] == 0, *trained_on)
        metrics["reverse_share"] = 1 - metrics["without_reverse"]["edges"] / metrics["edges"]
    majority = 1 if model["positive"] >= model["negative"] else -1
    missed = (
        ("true_negative", "false_positive") if majority > 0 else ("true_positive", "false_negative")
    )
    metrics["majority_mistakes"] = sum(metrics["confusion"][cell] for cell in missed)
    metrics["majority_sign"] = majority
    return metrics, scored.select(*columns)


def averaged(splits: list[dict[str, Any]]) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The first split's metrics with the means of all in their place, and each one's figures."""
    runs = [{key: metrics.get(key) for key in _AVERAGED} for metrics in splits]
    parts = {it: _mean_and_spread([own[it] for own in splits]) for it in _PARTS if it in splits[0]}
    return splits[0] | _mean_and_spread(runs) | parts, runs


def mirror_warnings(engine: Engine, labels: Frame) -> list[str]:
    """A warning, if a directed graph lists nearly every edge both ways."""
    tally = _with_reverse(engine, labels, labels).tally("sign", "reverse")
    share = tally["count"][tally["sign"] == tally["reverse"]].sum() / tally["count"].sum()
    if share < MIRRORED:
        return []
    return [
        f"{'Every' if share == 1 else 'Nearly every'} edge is listed in both directions with one "
        "sign, so a test edge is usually given away by its twin; pass --undirected for a fair "
        "measure."
    ]


def _with_reverse(engine: Engine, pairs: Frame, labels: Frame) -> Frame:
    """Add ``reverse``: the sign of the label that runs the other way, or else 0."""
    turned = labels.select(src="dst", dst="src", reverse="sign")
    return engine.join(pairs, turned, ["src", "dst"], fill=True)


def _mean_and_spread(runs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Each figure over the splits that define it; the spread is the sample standard deviation."""
    values = {key: [run[key] for run in runs if run[key] is not None] for key in runs[0]}
    means = {key: statistics.mean(some) if some else None for key, some in values.items()}
    spread = {
        key: statistics.stdev(some) if len(some) > 1 else None for key, some in values.items()
    }
    return means | {"spread": spread}


def _with_true_sign(test: pa.Table) -> pa.Table:
    if "sign" in test.column_names:
        return test.drop_columns(["sign", "direction"]).append_column("true_sign", test["sign"])
    return test.append_column(
        "true_sign", from_numpy(np.sign(to_numpy(test["weight"])).astype(np.int8))
    )
