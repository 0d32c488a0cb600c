"""Choose the next edges to label."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

from signedspark.engines.protocol import Cleaning
from signedspark.errors import InputError, check_count
from signedspark.options import methods as m
from signedspark.options.commands import SUGGEST
from signedspark.options.common import Location, Options
from signedspark.report.sections import Report, Suggestions
from signedspark.report.summary import counted
from signedspark.results.result import Result
from signedspark.storage.sheets import suggestion_ids
from signedspark.tables.counts import Counts
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.workflows.labelling import as_sources, read_labels, sheet_file
from signedspark.workflows.planning import clean_graph
from signedspark.workflows.pooling import Pool
from signedspark.workflows.products import is_plan, load_plan
from signedspark.workflows.run import Run

MOST_SUGGESTIONS = 10_000_000
"""The suggestions are ranked and named on the driver."""


def suggest(
    edges: Any,
    *,
    count: int,
    out: Location | None = None,
    labels: Any = None,
    max_driver_labels: int = m.MAX_DRIVER_LABELS.default,
    time: str | int | None = None,
    features: str | Sequence[str | int] | None = None,
    node_table: Any = None,
    **options: Unpack[Options],
) -> Result:
    """The ``count`` unlabelled edges that the pooled model is least sure of, least sure first.

    Fill in ``queries.csv`` and pass it as ``labels`` to :func:`suggest` again, to :func:`predict`
    or to :func:`fit`. It costs one fit and one score of every unlabelled edge.

    Args:
        edges: a graph in which some signs are unknown, or a plan from :func:`select`.
        count: how many edges to ask about; all that are left, if those are fewer.
        labels: answered queries or other signed rows; one source or a list.
        max_driver_labels: with more labels than this, Spark fits the model on the executors.

    Returns:
        The table ``queries``, with each edge's ``rank`` and ``p_positive``. An edge points the way
        that its rows did.

    >>> import pyarrow as pa
    >>> graph = pa.table({"src": [1, 2, 1, 3], "dst": [2, 3, 3, 9], "sign": [1, -1, None, None]})
    >>> suggest(graph, count=1).queries.select(["src", "dst"]).to_pylist()
    [{'src': 3, 'dst': 9}]
    """
    with Run(SUGGEST, locals(), [edges, *as_sources(labels)]) as run:
        graph, outside, counts, known = _partly_labelled(run, edges, as_sources(labels))
        scored, model = Pool(run).score(graph, outside, known)
        scored = run.output.keep(None, scored.select("src", "dst", "direction", "p_positive"))
        chosen = run.engine.top(scored, _feasible(run, count, scored.count()), run.seed)
        queries = chosen.add_column(0, "query_id", suggestion_ids(chosen["src"], chosen["dst"]))
        asked: Suggestions = {
            "queries": len(queries),
            "unlabelled": scored.count(),
            "most_certain": 0.5 + abs(queries["p_positive"][-1].as_py() - 0.5),
        }
        report: Report = {"graph": counts, "model": model, "suggestions": asked}
        files = sheet_file(run, len(queries), lambda: queries)
        return run.finish(report, {"queries": ArrowFrame(queries)}, files)


def _partly_labelled(
    run: Run, edges: object, sources: list[object]
) -> tuple[Frame, Frame | None, Counts, int]:
    """Every pair with its ``label``; the labelled pairs beyond; the graph's counts; all labels."""
    if is_plan(edges):
        plan = load_plan(run, edges)
        pairs, counts, rows = plan.edges, plan.report["graph"], read_labels(run, sources, plan)
    else:
        rows = run.read(run.source(edges, "optional"))
        graph = clean_graph(run, rows, Cleaning())
        pairs, counts = graph.edges().rename({"sign": "label"}), graph.counts
        if not sources:
            return pairs, None, counts, counts["positive"] + counts["negative"]
        rows = run.engine.stack([rows, read_labels(run, sources)])
    # Matching the labels to the pairs, rather than merging the rows, leaves direction as it was.
    matched = run.engine.match(pairs.select("src", "dst", "direction"), rows)
    if matched.unusable:
        run.warn(
            f"Skipped {counted(matched.unusable, 'label row')} with an id that is text; the "
            "graph's ids are all integers."
        )
    return run.output.keep(None, matched.pairs), matched.outside, counts, matched.counts["edges"]


def _feasible(run: Run, count: int, unlabelled: int) -> int:
    if unlabelled == 0:
        raise InputError(
            "every edge has a sign, so there is nothing to suggest; list the edges that could be "
            "labelled with an empty sign"
        )
    if count > unlabelled:
        run.warn(f"Only {counted(unlabelled, 'edge')} had no sign; --count asked for {count:,}.")
    check_count("--count", min(count, unlabelled), most=MOST_SUGGESTIONS)
    return min(count, unlabelled)
