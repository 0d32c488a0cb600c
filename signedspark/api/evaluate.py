"""Both phases on a signed graph, or a random split of it, with the mistakes counted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

from signedspark.algorithms.active.settings import Settings
from signedspark.api.inputs.graphs import (
    graph_to_plan,
    keeps_direction,
    known_labels,
    read_graph,
    warn_of_unused_time,
)
from signedspark.api.options import methods as m
from signedspark.api.options.commands import EVALUATE
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.api.settings import (
    check_decoding,
    check_learning,
    decoder_of,
    fit_budget_and_memory,
    fit_settings,
    plan_settings,
    schedule_of,
    transductive_learner,
)
from signedspark.engines.plans import describe_plan
from signedspark.engines.protocol import CleanGraph
from signedspark.engines.tasks import PLAN_COLUMNS, CoverTask
from signedspark.errors import InputError
from signedspark.graph.hashing import stream_key
from signedspark.io import Location
from signedspark.labelling.simulation import simulate
from signedspark.model.config import PartitionConfig
from signedspark.model.decoding import predict_unlabelled
from signedspark.model.features.feature import TrainingData
from signedspark.model.fitting.fit import fit_pooled
from signedspark.model.fitting.transductive import TransductiveLearner
from signedspark.model.metrics import SEEN, measure_scores, scores_of
from signedspark.model.mistakes import count_mistakes
from signedspark.model.model import Fitted
from signedspark.model.validation import (
    SplitSection,
    averaged,
    measure_on,
    mirror_warnings,
    train_test_split,
)
from signedspark.progress import stage
from signedspark.report.sections import Line
from signedspark.tables.context import TIME
from signedspark.tables.frame import Frame


def evaluate(
    edges: Any,
    *,
    out: Location | None = None,
    algorithm: str = m.ALGORITHM.default,
    rho: float | Sequence[float] | None = None,
    budget: float | None = None,
    tree: str | None = None,
    randomized: bool = m.RANDOMIZED.default,
    max_chunk_edges: int | None = None,
    assume_clean: bool = m.ASSUME_CLEAN.default,
    keep_plan: bool = m.KEEP_PLAN.default,
    rounds: int = m.ROUNDS.default,
    audit: int | None = None,
    target_error: float | None = None,
    decoder: str = m.DECODER.default,
    threshold: str = m.THRESHOLD.default,
    max_driver_labels: int = m.MAX_DRIVER_LABELS.default,
    train_share: float | None = None,
    repeats: int = m.REPEATS.default,
    learner: str = m.LEARNER.default,
    undirected: bool = m.UNDIRECTED.default,
    clusters: int | None = None,
    time_limit: float | None = None,
    time: str | int | None = None,
    features: str | Sequence[str | int] | None = None,
    node_table: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Hide the signs, :func:`select`, reveal the queries, :func:`predict`, and count mistakes.

    It takes the options of those two verbs, and works on the pairs whose sign is known.

    Args:
        algorithm: may also be ``adaptive``, which spends the share ``budget`` as :func:`label`
            does, with its ``rounds``, ``audit`` and ``target_error``. The report's ``curves`` then
            set it beside random labels, CCCC and the majority.
        rho: may be a list. The first gives the result, and all of them the report's ``sweep``.
        keep_plan: also return the table ``plan``.
        train_share: instead of selecting, train ``learner`` on this share of the edges, drawn at
            random ``repeats`` times. ``undirected``, ``clusters`` and ``time_limit`` are then as
            in :func:`fit`.
        time: the column of when each edge arose. With ``train_share``, the earliest edges train.
        features: columns of the edges that the pooled model may read.
        node_table: ``id`` and attributes of the nodes, for the pooled model.

    Returns:
        The table ``predictions``, with ``true_sign``.

    >>> import signedspark
    >>> balanced = signedspark.generate(nodes=100, edges=1000, noise=0).edges
    >>> evaluate(balanced, decoder="circuit").report["metrics"]["mistakes"]
    0
    """
    with Run(EVALUATE, locals(), [edges]) as run:
        if train_share is not None:
            planning = (m.RHOS, *m.PLANNING, m.KEEP_PLAN, *m.IN_ROUNDS, m.DECODER)
            run.options.refuse(planning, "does not apply with --train-share")
            report, predictions = _on_splits(run, edges, train_share)
            return run.finish(report, {"predictions": predictions})

        check_decoding(run)
        run.options.refuse((m.REPEATS, *m.LEARNING), "applies only with --train-share")
        if algorithm == "adaptive":
            run.options.refuse(
                (m.RHOS, *m.COVERING, m.KEEP_PLAN, m.DECODER),
                "needs a plan, and --algorithm adaptive makes none",
            )
            if budget is None:
                raise InputError("--algorithm adaptive needs --budget, such as --budget 0.1")
            graph, learning = graph_to_plan(run, edges, signed=True), transductive_learner(run)
            schedule = partial(schedule_of, run, budget)
            keep = partial(run.output.keep, "predictions")
            predictions, report, warnings = simulate(learning, graph, schedule, keep)
            report["plan"]["budget"] = float(budget)
            run.warn(*warnings)
            return run.finish(report, {"predictions": predictions})

        run.options.refuse(m.IN_ROUNDS, "applies only to --algorithm adaptive")
        asked = [plan_settings(run, value) for value in _listed(rho)]
        graph = graph_to_plan(run, edges, signed=True)
        first, *rest = (fit_budget_and_memory(run, graph, settings, budget) for settings in asked)
        trial = partial(_trial, run, graph, decoder_of(run))
        report, tables = trial(first, is_result=True, last=not rest)
        if rest:
            reports = [report, *(trial(other, is_result=False)[0] for other in rest)]
            report["sweep"] = sorted(map(_sweep_line, reports), key=lambda line: line["rho"])
        return run.finish(report, tables)


def _trial(
    run: Run,
    graph: CleanGraph,
    decoder: TransductiveLearner | None,
    settings: Settings,
    *,
    is_result: bool,
    last: bool = False,
) -> tuple[dict[str, Any], dict[str, Frame]]:
    keep_plan = is_result and run.options[m.KEEP_PLAN]
    decoded, facts = graph.cover(CoverTask(settings, plan=keep_plan, evaluate=True), last=last)
    labels = sum(chunk["answered"] for chunk in facts)
    predictions, sections, warnings = predict_unlabelled(decoder, decoded, labels)
    run.warn(*warnings)
    predictions = predictions.of_size(graph.counts["edges"] - labels)
    keep = partial(run.output.keep, "predictions") if is_result else run.engine.checkpoint
    predictions = keep(predictions)

    report = {**describe_plan(settings, run.options[m.BUDGET], graph.counts, facts), **sections}
    lead = sum(chunk["positive_labels"] - chunk["negative_labels"] for chunk in facts)
    with stage("Counting mistakes"):
        tally = predictions.tally("chunk", "true_sign", "sign", "circuit_sign")
        majority, measured = 1 if lead >= 0 else -1, None
        if model := report.get("model"):
            scores = scores_of(predictions, *SEEN)
            measured = measure_scores(scores, model["labels"], model["positive"])
        report["metrics"] = count_mistakes(tally, measured, majority, report["chunks"])
    tables = {"predictions": predictions}
    if keep_plan:
        tables["plan"] = decoded.select(*PLAN_COLUMNS).of_size(graph.counts["edges"])
    return report, tables


def _on_splits(run: Run, edges: object, share: float) -> tuple[dict[str, Any], Frame]:
    """Fit to a random or the earliest share of the signed edges and score the rest, repeatedly.

    The learner sees nothing of a test edge, not even that it exists. For one seed, every learner
    gets the same splits. ``metrics`` holds the means; all else describes the first split. There is
    only one split by time, so its repeats differ in the fit's own seed.
    """
    check_learning(run, [m.FEATURES, m.NODE_TABLE])
    rows = read_graph(run, edges)
    directed, by_time = keeps_direction(run, edges), TIME in rows.columns
    labels, counts = known_labels(run, rows, directed)
    config, node_table = fit_settings(run)
    warn_of_unused_time(run)
    if directed and not run.modes.two:
        run.warn(*mirror_warnings(run.engine, labels))

    def fit(train: Frame, test: Frame, repeat: int) -> tuple[Fitted, dict[str, Any]]:
        if run.options[m.LEARNER] == "pooled":
            seeded = replace(config, seed=run.seed + by_time * repeat)
            return fit_pooled(TrainingData(run.engine, seeded, train, node_table), directed), {}
        from signedspark.model.fitting.batch_learners import fit_with_bound

        return fit_with_bound(run.options.fill(PartitionConfig, seed=run.seed), train, test)

    splits = []
    with stage("Evaluating", total=run.options[m.REPEATS]) as advance:
        for repeat in range(run.options[m.REPEATS]):
            train, test = train_test_split(labels, share, stream_key(run.seed, "split", repeat))
            fitted, sections = fit(train, test, repeat)
            run.warn(*fitted.warnings)
            metrics, scored = measure_on(run.engine, fitted, train, test, directed)
            if repeat == 0:
                report, predictions = {"model": fitted.report, **sections}, scored
            splits.append(metrics)
            advance()
    metrics, runs = averaged(splits)
    split: SplitSection = {
        "learner": run.options[m.LEARNER],
        "train_share": float(share),
        "repeats": len(runs),
        "directed": directed,
        "by_time": by_time,
        "runs": runs,
    }
    return {"graph": counts, "split": split, **report, "metrics": metrics}, predictions


def _sweep_line(report: dict[str, Any]) -> Line:
    figures: Line = {**report["plan"], **report["metrics"]}
    spent = ("rho", "queries", "query_share", "test_edges", "max_load")
    made = ("mistakes", "error", "circuit_mistakes", "majority_mistakes")
    return {key: figures[key] for key in (*spent, *made)}


def _listed(rho: Any) -> list[Any]:
    values = list(rho) if isinstance(rho, Iterable) and not isinstance(rho, str) else [rho]
    if not values:
        raise InputError("--rho needs at least one value")
    return values
