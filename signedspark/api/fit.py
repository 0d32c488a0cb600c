"""Learn a model that can score any pair."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

from signedspark.api.inputs.events import as_asked, duplicates_of
from signedspark.api.inputs.graphs import (
    keeps_direction,
    known_labels,
    read_graph,
    warn_of_unused_time,
)
from signedspark.api.inputs.labels import read_labels
from signedspark.api.inputs.remembered import reading_of
from signedspark.api.inputs.stored import Plan, is_plan, open_plan
from signedspark.api.options import methods as m
from signedspark.api.options.commands import FIT
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.api.settings import check_learning, fit_settings
from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.reading.sources import as_sources
from signedspark.model.config import PartitionConfig
from signedspark.model.features.feature import TrainingData
from signedspark.model.fitting.fit import fit_pooled
from signedspark.model.fitting.forward import fit_on_events
from signedspark.model.model import Model
from signedspark.model.sign_counts import CountSigns
from signedspark.model.stored import MODEL_FILE, model_text
from signedspark.progress import stage
from signedspark.tables.context import TIME, context_of
from signedspark.tables.frame import Frame


def fit(
    edges: Any,
    *,
    out: Location | None = None,
    labels: Any = None,
    learner: str = m.LEARNER.default,
    undirected: bool = m.UNDIRECTED.default,
    threshold: str | float = m.THRESHOLD.default,
    clusters: int | None = None,
    time_limit: float | None = None,
    max_driver_labels: int = m.MAX_DRIVER_LABELS.default,
    time: str | int | None = None,
    features: str | Sequence[str | int] | None = None,
    node_table: Any = None,
    duplicates: str | None = None,
    **options: Unpack[Options],
) -> Result:
    """Fit a model to the edges whose sign is known, for :func:`score` to use.

    The default, pooled model takes O((|V| + |E|) log |V|) time. With few labels, or labels of one
    sign, it falls back to something simpler and warns.

    Args:
        edges: the signed graph, or a plan from :func:`select` whose answers are in ``labels``.
        out: a folder for the model, which either engine can load.
        labels: answered queries or other signed rows to add; one source or a list.
        learner: ``pooled``, or one that learns a partition and ignores direction: ``clustering``,
            ``lp`` or ``spectral``.
        undirected: merge the two directions of each pair, and score both alike.
        threshold: the probability from which a pair is called positive. ``"precision=0.9"`` takes
            the widest cut whose negatives are that precise on held-out labels, and ``"macro-f1"``
            or ``"mcc"`` the best one for that metric.
        clusters: 2 limits ``clustering`` to two sides.
        time_limit: seconds for ``clustering`` or ``lp``; half go to measuring the risk.
        max_driver_labels: with more labels than this, Spark fits on the executors.
        time: the column of when each edge arose. Each row is then an event, the model is trained to
            predict later events from earlier ones, and :func:`update` can keep it current.
        features: columns of the edges that the model may read; :func:`score` needs them too.
        node_table: a table of ``id`` and attributes, used to score nodes that have no labels.
        duplicates: with ``time``, keep a pair's rows as ``events``, or only the ``latest``, or
            their ``sum``.

    Returns:
        The tables ``nodes`` and ``labels``; or with ``time``, ``nodes`` and ``pairs``, which holds
        each pair's history. :func:`nodes` gives a readable table of the nodes.

    >>> import signedspark
    >>> network = signedspark.generate(nodes=100, edges=1000)
    >>> len(fit(network.edges).nodes)
    100
    """
    with Run(FIT, locals(), [edges, *as_sources(labels)]) as run:
        check_learning(run)
        sources = as_sources(labels)
        plan = open_plan(run, edges) if is_plan(edges) else None
        rows = _signed_rows(run, edges, sources) if plan is None else _answers(run, plan, sources)
        directed = learner == "pooled" and keeps_direction(run, edges)
        sections: dict[str, Any] = {}
        known = None
        if TIME in rows.columns and learner == "pooled":
            merging = _merging(run, has_answers=plan is not None or bool(sources))
            events, counts = as_asked(run, rows, directed, merging)
            config, node_table = fit_settings(run, plan)
            fitted = fit_on_events(run.engine, config, events, node_table, directed)
            fitted.report["duplicates"] = merging
            fitted.report["times_are_dates"] = bool(run.input.get("times_are_dates"))
        elif learner == "pooled":
            known, counts = known_labels(run, rows, directed)
            warn_of_unused_time(run)
            config, node_table = fit_settings(run, plan)
            fitted = fit_pooled(TrainingData(run.engine, config, known, node_table), directed)
        else:
            from signedspark.model.fitting.batch_learners import fit_with_risk

            known, counts = known_labels(run, rows, directed)
            fitted, sections = fit_with_risk(
                run.options.fill(PartitionConfig, seed=run.seed), known
            )
        model, summary, warnings = fitted
        run.warn(*warnings)
        reading = (
            reading_of(plan.report.get("input", {})) if plan else reading_of(run.input, run.reading)
        )
        if kinds := run.sections.pop("attribute_kinds", None):
            reading["attribute_kinds"] = kinds
        summary |= {"directed": directed, "reading": reading}
        report = {"graph": counts, "model": summary, **sections}
        tables = model.tables if known is None else _with_labels(run, model, known)
        if not summary.keys() & {"attributes", "time"}:  # those may change the nodes
            tables["nodes"] = tables["nodes"].of_size(counts["nodes"])
        return run.finish(report, tables, {MODEL_FILE: model_text(model)})


def _with_labels(run: Run, model: Model, labels: Frame) -> dict[str, Frame]:
    """The model's tables, with what reasons quote and ``nodes`` draws. A history has its own."""
    own = labels if model.directed else labels.zeroed("direction")
    with stage("Counting signs"):
        nodes = run.engine.join_nodes(
            [model.nodes, run.engine.aggregate_by_node(own, CountSigns())]
        )
    return {"nodes": nodes, "labels": labels.select("src", "dst", "sign")}


def _merging(run: Run, has_answers: bool) -> str:
    """An answer has no time of its own, and gets that of its pair's rows by being merged."""
    merging = duplicates_of(run, "sum" if has_answers else "events")
    if has_answers and merging == "events":
        raise InputError(
            "--duplicates events needs a time for each label, and --labels have none; use "
            "--duplicates latest or sum, or add the labels to the edges with their times"
        )
    return merging


def _signed_rows(run: Run, edges: object, sources: list[object]) -> Frame:
    if not sources:
        return read_graph(run, edges)
    return read_labels(run, sources, beside=read_graph(run, edges, "optional"))


def _answers(run: Run, plan: Plan, sources: list[object]) -> Frame:
    """If the plan has times or features, its edges come along as rows without a sign."""
    answers = read_labels(run, sources, plan)
    if not (context := context_of(plan.edges.columns)):
        return answers
    blanks = plan.edges.select("src", "dst", *context, weight=context[0]).zeroed("weight")
    return run.engine.union([blanks, answers])
