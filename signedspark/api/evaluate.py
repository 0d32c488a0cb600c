"""Both phases on a signed graph, or a random split of it, with the mistakes counted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, Unpack

from signedspark.algorithms.active.settings import Settings
from signedspark.api.holdout import measure_on_splits, measure_stored
from signedspark.api.inputs.graphs import (
    graph_to_plan,
)
from signedspark.api.options import methods as m
from signedspark.api.options.commands import EVALUATE
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.api.settings import (
    check_decoding,
    decoder_of,
    fit_budget_and_memory,
    plan_settings,
    schedule_of,
    transductive_learner,
)
from signedspark.engines.plans import describe_plan
from signedspark.engines.protocol import CleanGraph
from signedspark.engines.tasks import PLAN_COLUMNS, CoverTask
from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.labelling.simulation import simulate
from signedspark.model.decoding import predict_unlabelled
from signedspark.model.fitting.transductive import TransductiveLearner
from signedspark.model.metrics import SCORED, SEEN, measure_scores, scores_of
from signedspark.model.mistakes import count_mistakes
from signedspark.progress import report_count, stage
from signedspark.report.sections import Line
from signedspark.tables.frame import Frame

_SIGNS = ("chunk", "true_sign", "sign", "circuit_sign")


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
    threshold: str | float = m.THRESHOLD.default,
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
    duplicates: str | None = None,
    directed: bool = m.DIRECTED.default,
    refresh: str | float | None = None,
    model: Any = None,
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
        time: the column of when each edge arose. With ``train_share``, the earliest rows train.
        features: columns of the edges that the pooled model may read.
        node_table: ``id`` and attributes of the nodes, for the pooled model.
        duplicates: with ``time``, what several rows of one pair are: ``events`` (the default with
            ``train_share``), the ``latest`` alone, or their ``sum`` (the default otherwise).
        directed: for ``adaptive``, treat A to B and B to A as two edges.
        refresh: a backtest, in which the model is updated once in each period: ``"1d"``, ``"12h"``,
            or a number in the units of the times. With 0 it is updated at every new time.
        model: the folder or the result of :func:`fit` or :func:`update`. It is measured on all of
            ``edges``, and nothing is fitted.

    Returns:
        The table ``predictions``, with ``true_sign``; and from a backtest, ``periods``.

    >>> import signedspark
    >>> balanced = signedspark.generate(nodes=100, edges=1000, noise=0).edges
    >>> evaluate(balanced, decoder="circuit").report["metrics"]["mistakes"]
    0
    """
    with Run(EVALUATE, locals(), [edges] if model is None else [edges, model]) as run:
        planning = (m.RHOS, *m.PLANNING, m.KEEP_PLAN, *m.IN_ROUNDS, m.DECODER, m.DIRECTED)
        if model is not None:
            fitting = (m.TRAIN_SHARE, m.REPEATS, *m.LEARNING, m.THRESHOLD, m.FEATURES)
            run.options.refuse((*planning, *fitting), "does not apply to a stored --model")
            return run.finish(*measure_stored(run, edges, model))
        if train_share is not None:
            run.options.refuse(planning, "does not apply with --train-share")
            return run.finish(*measure_on_splits(run, edges, train_share))

        check_decoding(run)
        run.options.refuse((m.REPEATS, m.REFRESH, *m.LEARNING), "applies only with --train-share")
        if duplicates == "events":
            raise InputError(
                "a plan or a round needs one sign for each pair; use --duplicates latest or sum, "
                "or measure the events with --train-share"
            )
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
            predictions, report, warnings = simulate(learning, graph, schedule, keep, directed)
            report["plan"]["budget"] = float(budget)
            run.warn(*warnings)
            return run.finish(report, {"predictions": predictions})

        run.options.refuse((*m.IN_ROUNDS, m.DIRECTED), "applies only to --algorithm adaptive")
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
    task = CoverTask(settings, plan=keep_plan, evaluate=True, for_fitting=decoder is not None)
    decoded = graph.cover(task, last=last)
    facts = decoded.facts
    labels = sum(chunk["answered"] for chunk in facts)
    predictions, sections, warnings = predict_unlabelled(decoder, decoded, labels)
    run.warn(*warnings)
    predictions = predictions.of_size(graph.counts["edges"] - labels)
    keep = partial(run.output.keep, "predictions") if is_result else run.engine.checkpoint
    predictions = keep(predictions.counting(_SIGNS, (*SCORED, *SEEN) if decoder else ()))

    report = {**describe_plan(settings, run.options[m.BUDGET], graph.counts, facts), **sections}
    lead = sum(chunk["positive_labels"] - chunk["negative_labels"] for chunk in facts)
    with stage("Counting mistakes"):
        report_count(predictions.count(), "prediction")
        tally = predictions.tally(*_SIGNS)
        majority, measured = 1 if lead >= 0 else -1, None
        if model := report.get("model"):
            scores = scores_of(predictions, *SEEN)
            measured = measure_scores(scores, model["labels"], model["positive"])
        report["metrics"] = count_mistakes(tally, measured, majority, report["chunks"])
    tables = {"predictions": predictions}
    if keep_plan:
        tables["plan"] = decoded.frame.select(*PLAN_COLUMNS).of_size(graph.counts["edges"])
    return report, tables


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
