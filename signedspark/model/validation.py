"""Measure a learner on edges that were held out, at random or by time."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from signedspark.engines.protocol import Engine
from signedspark.errors import InputError
from signedspark.model.metrics import FIGURES, SEEN, measure_part, measure_scores, scores_of
from signedspark.model.model import Fitted
from signedspark.tables.context import TIME, beside_own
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


def train_test_split(labels: Frame, share: float, key: int) -> tuple[Frame, Frame]:
    """The earliest share of labels that have times, or else a random share; and the rest."""
    train, test = _earliest(labels, share) if TIME in labels.columns else labels.split(share, key)
    if not (train.count() and test.count()):
        raise InputError(
            f"--train-share {share:g} leaves no edge to {'test' if train.count() else 'train'} on; "
            "choose a share nearer a half, or a larger graph"
        )
    return train, test


def measure_on(
    engine: Engine, fitted: Fitted, train: Frame, test: Frame, directed: bool
) -> tuple[dict[str, Any], Frame]:
    """The metrics of a model on the test edges, and its predictions of them."""
    context = {beside_own(name): name for name in fitted.model.predictor.pair_columns}
    asked = test.select("src", "dst", true_sign="sign", **context)
    asked = _with_reverse(engine, asked, train) if directed else asked
    scored = engine.checkpoint(fitted.model.predict_proba(engine, asked))

    scores = scores_of(scored, *SEEN, *["reverse"] * directed)
    trained_on = fitted.report["labels"], fitted.report["positive"]
    metrics = measure_scores(scores, *trained_on)
    if directed:
        metrics["without_reverse"] = measure_part(scores, scores["reverse"] == 0, *trained_on)
        metrics["reverse_share"] = 1 - metrics["without_reverse"]["edges"] / metrics["edges"]
    majority = 1 if fitted.report["positive"] >= fitted.report["negative"] else -1
    missed = (
        ("true_negative", "false_positive") if majority > 0 else ("true_positive", "false_negative")
    )
    metrics["majority_mistakes"] = sum(metrics["confusion"][cell] for cell in missed)
    metrics["majority_sign"] = majority
    return metrics, scored.select("src", "dst", "sign", "p_positive", "true_sign", *SEEN)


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


def _earliest(labels: Frame, share: float) -> tuple[Frame, Frame]:
    """Edges of one time stay together, on the side that leaves the share nearest."""
    times = labels.sample(TIME)
    cuts = np.flatnonzero(np.diff(times)) + 1
    if not len(cuts):
        raise InputError("every edge has the same time, so none is later; leave out --time")
    cut = times[cuts[np.argmin(np.abs(cuts - share * len(times)))]]
    return labels.where(TIME, "<", cut), labels.where(TIME, ">=", cut)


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
