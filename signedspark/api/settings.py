"""From signed rows to labels, and on to a model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from signedspark.algorithms.batch.settings import check_learner
from signedspark.api.inputs.graphs import RunContext
from signedspark.api.inputs.stored import is_plan
from signedspark.api.options.methods import (
    CLUSTERS,
    CONTEXT,
    LEARNER,
    MAX_DRIVER_LABELS,
    THRESHOLD,
    TIME_LIMIT,
    UNDIRECTED,
)
from signedspark.api.options.methods import TIME as TIME_OPTION
from signedspark.api.options.option import Option
from signedspark.api.run import Run
from signedspark.engines.protocol import Cleaning
from signedspark.errors import InputError
from signedspark.io.reading.sources import has_direction
from signedspark.model.fitting.cross_fitting import Fitting
from signedspark.model.fitting.forward import fit_forward
from signedspark.model.model import Fitted
from signedspark.tables.context import TIME
from signedspark.tables.counts import Counts
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.workflows.planning import clean_graph


def check_learning(run: Run, context: Sequence[Option[Any]] = CONTEXT) -> None:
    """An option that the learner would ignore is refused."""
    options = run.options
    if options[LEARNER] != "pooled":
        check_learner(options[LEARNER], options[CLUSTERS], options[TIME_LIMIT])
        options.refuse([THRESHOLD, *context], "applies only to --learner pooled")
    elif options[CLUSTERS] is not None or options[TIME_LIMIT] is not None:
        raise InputError(
            "--clusters and --time-limit do not apply to the pooled model; leave them out, "
            "or use --learner clustering"
        )


def known_labels(run: Run, rows: Frame, directed: bool) -> tuple[Frame, Counts]:
    """The pairs of known sign, where the learner is going to work on them."""
    graph = clean_graph(run, rows, Cleaning(known_only=True, directed=directed))
    learner = run.options[LEARNER]
    if learner != "pooled":
        refusal = f"--learner {learner} runs on the driver; use --learner pooled"
        return ArrowFrame(graph.edges().collect(refusal)), graph.counts
    most = run.options[MAX_DRIVER_LABELS]
    return run.engine.gather(graph.edges(), graph.counts["edges"], most), graph.counts


def fit_model(run: Run, labels: Frame, directed: bool, context: RunContext, seed: int) -> Fitted:
    """The pooled model of :func:`known_labels`, with the labels if it looks up reverse edges."""
    given = labels if directed else labels.zeroed("direction")
    fitting = Fitting(run, given, context, seed, for_newcomers=True)
    fitted = fit_forward(fitting) if TIME in labels.columns else fitting.on_folds()
    kept = directed and fitted.model.rule.reads_reverse
    table = labels.select("src", "dst", "sign") if kept else None
    return fitted._replace(model=fitted.model._replace(directed=directed, labels=table))


def keeps_direction(run: Run, edges: object) -> bool:
    """Once the graph is read. With two modes, a pair's ends are never alike."""
    return run.modes.two or (
        not (run.options[UNDIRECTED] or is_plan(edges)) and has_direction(edges)
    )


def point_to_time(run: Run) -> None:
    """Warn of a column of times that the call passes over."""
    if run.options[TIME_OPTION] is None and (column := run.input.get("time_candidate")) is not None:
        run.warn(
            f"Column {column!r} looks like times, and is not used. To score pairs that come "
            f"later, pass --time {column}: without it the model, and figures from random splits, "
            "are too sure of the future."
        )
