"""``evaluate --train-share``: a learner's accuracy on edges that were held out."""

from __future__ import annotations

import statistics
from collections.abc import Sequence

import numpy as np

from signedspark.api.inputs.graphs import RunContext, read_graph
from signedspark.api.options.methods import FEATURES, LEARNER, NODE_TABLE, REPEATS
from signedspark.api.run import Run
from signedspark.api.settings import (
    check_learning,
    fit_model,
    keeps_direction,
    known_labels,
    point_to_time,
)
from signedspark.errors import InputError
from signedspark.graph.hashing import stream_key
from signedspark.model.metrics import FIGURES, SEEN, judge, judge_part
from signedspark.progress import stage
from signedspark.report.sections import Line, Report, SplitSection
from signedspark.tables.context import TIME, beside_own
from signedspark.tables.frame import Frame

MIRRORED = 0.9
"""A graph is nearly a mirror if this share of its edges have a reverse of the same sign."""
_AVERAGED = (*FIGURES, "majority_mistakes", "reverse_share")
_PARTS = ("seen", "unseen", "without_reverse")


def evaluate_splits(run: Run, edges: object, share: float) -> tuple[Report, Frame]:
    """Fit to a random or the earliest share of the signed edges and score the rest, repeatedly.

    The learner sees nothing of a test edge, not even that it exists. For one seed, every learner
    gets the same splits. ``metrics`` holds the means; all else describes the first split. There is
    only one split by time, so its repeats differ in the fit's own seed.
    """
    check_learning(run, [FEATURES, NODE_TABLE])
    rows = read_graph(run, edges)
    directed, by_time = keeps_direction(run, edges), TIME in rows.columns
    labels, counts = known_labels(run, rows, directed)
    context = RunContext.of(run)
    point_to_time(run)
    if directed and not run.modes.two:
        _warn_if_mirrored(run, labels)

    found: list[Line] = []
    with stage("Evaluating", total=run.options[REPEATS]) as advance:
        for repeat in range(run.options[REPEATS]):
            key = stream_key(run.seed, "split", repeat)
            sides = _earliest(labels, share) if by_time else labels.split(share, key)
            seed = run.seed + by_time * repeat
            trial = _trial(run, *_neither_empty(share, *sides), directed, context, seed)
            if repeat == 0:
                report, predictions = trial
            found.append(trial[0]["metrics"])
            advance()
    runs = [{key: metrics.get(key) for key in _AVERAGED} for metrics in found]
    parts = {it: _mean_and_spread([own[it] for own in found]) for it in _PARTS if it in found[0]}
    report["metrics"] |= _mean_and_spread(runs) | parts
    split: SplitSection = {
        "learner": run.options[LEARNER],
        "train_share": float(share),
        "repeats": len(runs),
        "directed": directed,
        "by_time": by_time,
        "runs": runs,
    }
    return {"graph": counts, "split": split, **report}, predictions


def _earliest(labels: Frame, share: float) -> tuple[Frame, Frame]:
    """Edges of one time stay together, on the side that leaves the share nearest."""
    times = labels.sample(TIME)
    cuts = np.flatnonzero(np.diff(times)) + 1
    if not len(cuts):
        raise InputError("every edge has the same time, so none is later; leave out --time")
    return labels.below(TIME, times[cuts[np.argmin(np.abs(cuts - share * len(times)))]])


def _trial(
    run: Run, train: Frame, test: Frame, directed: bool, context: RunContext, seed: int
) -> tuple[Report, Frame]:
    sections: Report = {}
    if run.options[LEARNER] == "pooled":
        fitted = fit_model(run, train, directed, context, seed)
    else:
        from signedspark.model.fitting.batch_learners import fit_with_bound

        fitted, sections = fit_with_bound(run, train, test)
    run.warn(*fitted.warnings)
    coded = {beside_own(name): name for name in fitted.model.rule.context}
    asked = test.select("src", "dst", true_sign="sign", **coded)
    scored = run.engine.keep(
        run.engine.score(fitted.model, asked.with_reverse(train) if directed else asked)
    )

    scores = scored.scores(*SEEN, *["reverse"] * directed)
    taught = fitted.report["labels"], fitted.report["positive"]
    metrics = judge(scores, *taught)
    if directed:
        metrics["without_reverse"] = judge_part(scores, scores["reverse"] == 0, *taught)
        metrics["reverse_share"] = 1 - metrics["without_reverse"]["edges"] / metrics["edges"]
    majority = 1 if fitted.report["positive"] >= fitted.report["negative"] else -1
    missed = (
        ("true_negative", "false_positive") if majority > 0 else ("true_positive", "false_negative")
    )
    metrics["majority_mistakes"] = sum(metrics["confusion"][cell] for cell in missed)
    metrics["majority_sign"] = majority
    predictions = scored.select("src", "dst", "sign", "p_positive", "true_sign", *SEEN)
    return {"model": fitted.report, "metrics": metrics, **sections}, predictions


def _warn_if_mirrored(run: Run, labels: Frame) -> None:
    tally = labels.with_reverse(labels).tally("sign", "reverse")
    share = tally["count"][tally["sign"] == tally["reverse"]].sum() / tally["count"].sum()
    if share >= MIRRORED:
        run.warn(
            f"{'Every' if share == 1 else 'Nearly every'} edge is listed in both directions with "
            "one sign, so a test edge is usually given away by its twin; pass --undirected for a "
            "fair measure."
        )


def _neither_empty(share: float, train: Frame, test: Frame) -> tuple[Frame, Frame]:
    if not (train.count() and test.count()):
        raise InputError(
            f"--train-share {share:g} leaves no edge to {'test' if train.count() else 'train'} on; "
            "choose a share nearer a half, or a larger graph"
        )
    return train, test


def _mean_and_spread(runs: Sequence[Line]) -> Line:
    """Each figure over the splits that define it; the spread is the sample standard deviation."""
    values = {key: [run[key] for run in runs if run[key] is not None] for key in runs[0]}
    means = {key: statistics.mean(some) if some else None for key, some in values.items()}
    spread = {
        key: statistics.stdev(some) if len(some) > 1 else None for key, some in values.items()
    }
    return means | {"spread": spread}
