"""``evaluate --train-share``: a learner's accuracy over random splits of the edges."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.api.learners import Labelled, Learner, keeps_direction
from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.api.score import score_table
from signedspark.engines.local.engine import LocalEngine
from signedspark.engines.local.splitting import is_mirrored, training_edges
from signedspark.engines.models import Fitted
from signedspark.engines.protocol import Table
from signedspark.errors import InputError, check_count, check_share
from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.progress import stage
from signedspark.report.metrics import measure
from signedspark.tables.buffers import from_numpy, to_arrays
from signedspark.tables.ids import lookup
from signedspark.tables.pairs import Pairs, clean

AVERAGED = (
    "edges",
    "mistakes",
    "majority_mistakes",
    "error",
    "auc",
    "macro_f1",
    "mcc",
    "calibration_error",
)
_PREDICTION_COLUMNS = ["src", "dst", "sign", "p_positive", "true_sign", "src_seen", "dst_seen"]


class _Trial(NamedTuple):
    predictions: Table
    model: dict[str, Any]
    metrics: dict[str, Any]
    sections: dict[str, Any]  # what only a batch learner reports


def evaluate_split(
    run: Run,
    edges: Any,
    *,
    train_share: float,
    repeats: int,
    learner: str,
    undirected: bool,
    threshold: str,
    clusters: int | None,
    time_limit: float | None,
    max_driver_labels: int,
) -> Result:
    """Fit to a random share of the signed edges and score the rest, ``repeats`` times.

    The learner sees nothing of a test edge, not even that it exists. For one seed, every learner
    gets the same splits. ``metrics`` holds the means; all else describes the first split.
    """
    check_share("--train-share", train_share)
    check_count("--repeats", repeats)
    settings = Learner(learner, threshold, clusters, time_limit, max_driver_labels)
    directed = keeps_direction(edges, undirected)
    known, counts = settings.labels(run, run.read(edges, signs="required"), directed)
    if directed:
        _warn_if_mirrored(run, known)

    trials = []
    with stage("Evaluating", total=repeats) as advance:
        for repeat in range(repeats):
            key = stream_key(run.seed, "split", repeat)
            trial = _trial(run, settings, known, directed, train_share, key)
            trials.append(trial if repeat == 0 else trial._replace(predictions=None))
            advance()

    first, runs = trials[0], [{key: trial.metrics.get(key) for key in AVERAGED} for trial in trials]
    split = {
        "learner": learner,
        "train_share": float(train_share),
        "repeats": int(repeats),
        "directed": directed,
        "runs": runs,
    }
    metrics = first.metrics | _mean_and_spread(runs)
    report = {"graph": counts, "split": split, "model": first.model, "metrics": metrics}
    return run.finish(report | first.sections, {"predictions": first.predictions})


def _trial(
    run: Run, learner: Learner, known: Labelled, directed: bool, share: float, key: int
) -> _Trial:
    sections: dict[str, Any] = {}
    if isinstance(known, Pairs):
        in_training = training_edges(len(known.sign), share, key)
        _refuse_empty_side(share, in_training.any(), not in_training.all())
        test = known.take(~in_training).as_table().drop_columns("direction")
        test = test.rename_columns(["src", "dst", "true_sign"])
        if learner.name == "pooled":
            fitted = learner.fit_pooled(run, known.take(in_training), directed)
        else:
            fitted, sections = _fit_partition(learner, known, in_training, run.seed)
        predictions = score_table(fitted.model, test).select(_PREDICTION_COLUMNS)
        scores = LocalEngine().scores(predictions)
    else:
        from signedspark.engines.spark.steps.splitting import split_frame

        train, test = split_frame(known, share, key)
        _refuse_empty_side(share, not train.isEmpty(), not test.isEmpty())
        fitted = learner.fit_pooled(run, train, directed)
        predictions = run.keep(None, score_table(fitted.model, test).select(_PREDICTION_COLUMNS))
        scores = run.engine.scores(predictions)

    run.warn(*fitted.warnings)
    columns = to_arrays(scores)
    majority = 1 if fitted.report["positive"] >= fitted.report["negative"] else -1
    missed = int(columns["count"][columns["true_sign"] != majority].sum())
    metrics = measure(**columns) | {"majority_mistakes": missed, "majority_sign": majority}
    return _Trial(predictions, fitted.report, metrics, sections)


def _fit_partition(
    learner: Learner, known: Pairs, in_training: Array, seed: int
) -> tuple[Fitted, dict[str, Any]]:
    """A partition of the training edges, their directions merged, and its bound on the test."""
    from signedspark.batch.learners import fit_partition
    from signedspark.batch.risk import risk_bound
    from signedspark.engines.local.partitions import partition_model

    train, sign = known.graph.subgraph(in_training), known.sign[in_training]
    columns = (train.src.astype(np.int64), train.dst.astype(np.int64), sign.astype(np.float64))
    rows = pa.table([from_numpy(column) for column in columns], ["src", "dst", "weight"])
    merged, _ = clean(rows, known_only=True)
    settings: dict[str, Any] = {"clusters": learner.clusters, "time_limit": learner.time_limit}
    partition = fit_partition(learner.name, merged.graph, merged.sign, **settings, seed=seed)

    # The bound wants all nodes in one numbering; those without a label are components alone.
    number = lookup(merged.ids, from_numpy(np.arange(known.graph.nodes)))
    alone = known.graph.nodes + np.arange(known.graph.nodes)
    whole = partition._replace(
        cluster=partition.cluster[number],
        component=np.where(number >= 0, partition.component[number], alone),
    )
    bound = risk_bound(whole, train, sign, known.graph.subgraph(~in_training))
    named = merged._replace(ids=known.ids.take(merged.ids))
    return partition_model(named, partition), {"clustering": partition.report, "risk_bound": bound}


def _refuse_empty_side(share: float, trains: object, tests: object) -> None:
    if not (trains and tests):
        raise InputError(
            f"--train-share {share:g} leaves no edge to {'test' if trains else 'train'} on; "
            "choose a share nearer a half, or a larger graph"
        )


def _warn_if_mirrored(run: Run, known: Labelled) -> None:
    if isinstance(known, Pairs):
        mirrored = is_mirrored(known)
    else:
        from signedspark.engines.spark.steps.splitting import frame_is_mirrored

        mirrored = frame_is_mirrored(known)
    if mirrored:
        run.warn(
            "Every edge is listed in both directions with one sign, so a test edge is usually "
            "given away by its twin; pass --undirected for a fair measure."
        )


def _mean_and_spread(runs: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Each figure over the splits that define it; the spread is the sample standard deviation."""
    values = {key: [run[key] for run in runs if run[key] is not None] for key in AVERAGED}
    means = {key: statistics.mean(some) if some else None for key, some in values.items()}
    spread = {
        key: statistics.stdev(some) if len(some) > 1 else None for key, some in values.items()
    }
    return means | {"spread": spread}
