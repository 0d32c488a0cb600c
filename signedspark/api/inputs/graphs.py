"""Read a graph, and clean it for planning, for fitting, or for filling in its signs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from signedspark.api.inputs.labels import read_labels
from signedspark.api.inputs.stored import Plan, is_plan
from signedspark.api.options.common import CATEGORICAL, TIME_FORMAT
from signedspark.api.options.methods import (
    ASSUME_CLEAN,
    DIRECTED,
    DUPLICATES,
    FEATURES,
    LEARNER,
    MAX_DRIVER_LABELS,
    NODE_TABLE,
    TIME,
    UNDIRECTED,
)
from signedspark.api.run import Run
from signedspark.engines.protocol import CleanGraph, Cleaning
from signedspark.io.reading.options import Signs
from signedspark.io.reading.sources import has_direction
from signedspark.labelling.answers import match
from signedspark.labelling.partly_signed import PartlySigned
from signedspark.model.config import FitConfig
from signedspark.model.fitting.driver_memory import collect_labels
from signedspark.progress import report_count, stage
from signedspark.tables.context import beside_own, carry_of, context_of
from signedspark.tables.counts import Counts, refuse_empty
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.pairs import as_rows
from signedspark.wording import counted


def check_duplicates(run: Run) -> None:
    if run.options[TIME] is None:
        run.options.refuse([DUPLICATES], "needs the order of a pair's rows; name it with --time")


def read_graph(
    run: Run, edges: object, signs: Signs = "required", *, keep_columns: bool = False
) -> Frame:
    """Rows of ``src``, ``dst`` and ``weight``, with any time and attributes: the *context*."""
    check_duplicates(run)
    if all(run.options[it] is None for it in (TIME, FEATURES, NODE_TABLE)):
        run.options.refuse([TIME_FORMAT], "needs the column of times; name it with --time")
        run.options.refuse([CATEGORICAL], "names some of --features, or of --node-table's columns")
    features = run.options[FEATURES] or ()
    features = features.split(",") if isinstance(features, str) else features
    features = (features,) if isinstance(features, int) else tuple(features)
    return run.read(
        run.source(
            edges, signs, time=run.options[TIME], features=features, keep_columns=keep_columns
        )
    )


def apart_from_own(rows: Frame) -> tuple[Frame, list[str]]:
    """Of rows that were read with the user's other columns: the rest, and the names of those."""
    prefix = beside_own("")
    coded = context_of(it.removeprefix(prefix) for it in rows.columns if it.startswith(prefix))
    ours = {name: beside_own(name) for name in coded}
    own = [name for name in rows.columns if name not in {"src", "dst", "weight", *ours.values()}]
    return rows.select("src", "dst", "weight", **ours), own


def clean_graph(run: Run, rows: Frame, cleaning: Cleaning) -> CleanGraph:
    """The pairs of these rows, of which there must be some, with the rows' context columns."""
    carry, latest = carry_of(rows.columns), run.options[DUPLICATES] == "latest"
    directed = cleaning.directed or run.options[DIRECTED]
    cleaning = replace(cleaning, directed=directed, latest=latest, carry=carry)
    with stage("Cleaning"):
        graph = run.engine.clean(rows, cleaning)
        report_count(graph.counts["edges"], "pair")
    refuse_empty(graph.counts)
    run.record_conflicts(graph.conflicts())
    if run.options[NODE_TABLE] is not None:
        run.edges = run.edges or graph.edges()
    return graph


def graph_to_plan(run: Run, edges: object, *, signed: bool) -> CleanGraph:
    """Read and clean. With ``signed``, only the pairs whose sign is known remain."""
    rows = read_graph(run, edges, "required" if signed else "ignored")
    cleaning = Cleaning(known_only=signed, assume_clean=run.options[ASSUME_CLEAN], nodes="degrees")
    graph = clean_graph(run, rows, cleaning)
    if not run.modes.two:  # which would look at the rows again, to find each node's mode
        run.engine.discard(rows)
    return graph


def known_labels(run: Run, rows: Frame, directed: bool) -> tuple[Frame, Counts]:
    """The pairs of known sign, collected to the driver if the fit will run there."""
    graph = clean_graph(run, rows, Cleaning(known_only=True, directed=directed))
    learner = run.options[LEARNER]
    if learner != "pooled":
        refusal = f"--learner {learner} runs on the driver; use --learner pooled"
        return ArrowFrame(graph.edges().collect(refusal)), graph.counts
    config = FitConfig(max_driver_labels=run.options[MAX_DRIVER_LABELS])
    return collect_labels(run.engine, graph.edges(), graph.counts["edges"], config), graph.counts


def keeps_direction(run: Run, edges: object) -> bool:
    """Whether a model tells A to B from B to A. Ask only once the graph is read."""
    return run.modes.two or (
        not (run.options[UNDIRECTED] or is_plan(edges)) and has_direction(edges)
    )


def warn_of_unused_time(run: Run) -> None:
    """Warn of a column of times that the call passes over."""
    if run.options[TIME] is None and (column := run.input.get("time_candidate")) is not None:
        run.warn(
            f"Column {column!r} looks like times, and is not used. To score pairs that come "
            f"later, pass --time {column}: without it the model, and figures from random splits, "
            "are too sure of the future."
        )


def labelled_plan(run: Run, plan: Plan, sources: Sequence[object]) -> PartlySigned:
    """A plan's edges, labelled from these sources."""
    return _matched(run, plan.edges, plan.report["graph"], read_labels(run, sources, plan))


def labelled_rows(run: Run, rows: Frame, sources: Sequence[object]) -> PartlySigned:
    """The graph of these rows, labelled by their own signs and from these sources."""
    return labelled_graph(run, clean_graph(run, rows, Cleaning()), rows, sources)


def labelled_graph(
    run: Run, graph: CleanGraph, rows: Frame | None, sources: Sequence[object]
) -> PartlySigned:
    """The same once it is cleaned. Without its ``rows``, its own signs are left out."""
    counts, pairs = graph.counts, graph.edges().rename({"sign": "label"})
    if sources:
        # Matching labels to the pairs, rather than merging the rows, leaves direction as it was.
        if rows is not None and run.options[DUPLICATES] == "latest":
            rows = graph.edges().map(as_rows)
        own = rows and rows.select("src", "dst", "weight")
        return _matched(run, pairs, counts, read_labels(run, sources, beside=own))
    if rows is None:
        return PartlySigned(pairs.zeroed("label"), counts, 0)
    known = counts["positive"] + counts["negative"]
    return PartlySigned(pairs, counts, known, conflicts=graph.conflicts())


def _matched(run: Run, pairs: Frame, counts: Counts, labels: Frame) -> PartlySigned:
    bare = pairs.select("src", "dst", "direction", *context_of(pairs.columns))
    matched = match(run.engine, bare, labels, run.options[DIRECTED])
    if matched.unusable:
        run.warn(
            f"Skipped {counted(matched.unusable, 'label row')} with an id that is text; the "
            "graph's ids are all integers."
        )
    pairs = run.engine.checkpoint(matched.pairs.of_size(counts["edges"]))
    labelled = pairs.where("label", "!=", 0).count()
    if outside_count := matched.counts["edges"] - labelled:
        run.warn(
            f"The graph does not hold {counted(outside_count, 'labelled pair')}; the model learns "
            "from such labels too. If that is a surprise, check that the ids are written alike."
        )
    outside = matched._replace(pairs=pairs).outside(run.engine) if outside_count else None
    return PartlySigned(pairs, counts, labelled, outside, outside_count, matched.conflicts)
