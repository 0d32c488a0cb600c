"""Choose the next edges to label."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

from signedspark.errors import check_count
from signedspark.options import methods as m
from signedspark.options.commands import SUGGEST
from signedspark.options.common import Location, Options
from signedspark.report.sections import Report, Suggestions
from signedspark.report.summary import counted
from signedspark.results.result import Result
from signedspark.tables.frame import ArrowFrame
from signedspark.workflows.blanks import of_plan, of_rows, open_plan
from signedspark.workflows.context import read_graph
from signedspark.workflows.labelling import as_sources, sheet_file, with_query_ids
from signedspark.workflows.pooling import Pool
from signedspark.workflows.products import is_plan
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
        sources = as_sources(labels)
        plan = open_plan(run, edges) if is_plan(edges) else None
        if plan is None:
            graph = of_rows(run, read_graph(run, edges, "optional"), sources)
        else:
            graph = of_plan(run, plan, sources)
        graph.need_blanks("suggest")
        scored, model = Pool(run, plan).score(graph.pairs, graph.outside, graph.labels)
        scored = run.output.keep(None, scored.select("src", "dst", "direction", "p_positive"))
        chosen = run.engine.top(scored, _feasible(run, count, scored.count()), run.seed)
        queries = with_query_ids(run, chosen)
        asked: Suggestions = {
            "queries": len(queries),
            "unlabelled": scored.count(),
            "most_certain": 0.5 + abs(queries["p_positive"][-1].as_py() - 0.5),
        }
        report: Report = {"graph": graph.counts, "model": model, "suggestions": asked}
        files = sheet_file(run, len(queries), lambda: queries)
        return run.finish(report, {"queries": ArrowFrame(queries)}, files)


def _feasible(run: Run, count: int, unlabelled: int) -> int:
    if count > unlabelled:
        run.warn(f"Only {counted(unlabelled, 'edge')} had no sign; --count asked for {count:,}.")
    check_count("--count", min(count, unlabelled), most=MOST_SUGGESTIONS)
    return min(count, unlabelled)
