"""Choose the next edges to label."""

from __future__ import annotations

from typing import Any, Unpack

import pyarrow as pa

from signedspark.api.labels import as_sources, read_labels
from signedspark.api.options import Location, Options
from signedspark.api.plans import is_plan, load_plan
from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.engines.local.suggesting import least_certain
from signedspark.engines.protocol import Table
from signedspark.errors import InputError, check_count
from signedspark.progress import stage
from signedspark.report.summary import counted
from signedspark.scoring.settings import MAX_DRIVER_LABELS
from signedspark.storage.sheets import SPREADSHEET_ROWS, queries_csv, suggestion_ids
from signedspark.tables.counts import Counts
from signedspark.tables.pairs import clean

MOST_SUGGESTIONS = 10_000_000
"""The suggestions are ranked and named on the driver."""


def suggest(
    edges: Any,
    *,
    count: int,
    out: Location | None = None,
    labels: Any = None,
    max_driver_labels: int = MAX_DRIVER_LABELS,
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
    check_count("--count", count)
    check_count("--max-driver-labels", max_driver_labels, least=0)
    sources = as_sources(labels)
    with Run("suggest", out, options, inputs=[edges, *sources]) as run:
        graph, outside, counts = _partly_labelled(run, edges, sources)
        with stage("Fitting the pooled model"):
            pooled = run.engine.by_pooling(
                graph, outside, seed=run.seed, threshold="half", max_driver_labels=max_driver_labels
            )
        run.warn(*pooled.warnings)
        scored = run.keep(None, pooled.table.select(["src", "dst", "direction", "p_positive"]))
        unlabelled = scored.count() if run.on_spark else len(scored)
        queries = _queries(run, scored, _feasible(run, count, unlabelled))

        files = {}
        if len(queries) <= SPREADSHEET_ROWS:
            files["queries.csv"] = queries_csv(queries)
        else:
            run.warn("There are too many queries for a spreadsheet; they are in queries/ only.")
        asked = {
            "queries": len(queries),
            "unlabelled": unlabelled,
            "most_certain": 0.5 + abs(queries["p_positive"][-1].as_py() - 0.5),
        }
        report = {"graph": counts, "model": pooled.report, "suggestions": asked}
        return run.finish(report, {"queries": queries}, files=files)


def _partly_labelled(run: Run, edges: Any, sources: list[Any]) -> tuple[Table, Table, Counts]:
    """Every pair with its ``direction`` and ``label``, and the labelled pairs beyond them."""
    if is_plan(edges):
        plan = load_plan(run, edges)
        graph, counts, rows = plan.table, plan.report["graph"], read_labels(run, sources, plan)
    else:
        rows = run.read(edges, signs="optional")
        graph, counts = _all_pairs(run, rows)
        if not sources:
            return graph, None, counts
        rows = run.engine.stack([rows, read_labels(run, sources)])
    # Matching the labels to the pairs, rather than merging the rows, leaves direction as it was.
    labelled = run.engine.label(graph.select(["src", "dst", "direction"]), rows)
    if skipped := labelled.counts["unusable"]:
        run.warn(
            f"Skipped {counted(skipped, 'label row')} with an id that is text; the graph's ids "
            "are all integers."
        )
    return run.keep(None, labelled.plan), run.keep(None, labelled.outside), counts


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


def _queries(run: Run, scored: Table, count: int) -> pa.Table:
    if run.on_spark:
        from signedspark.engines.spark.suggesting import shortlist

        scored = run.workspace.collect(shortlist(scored, count, run.seed))
    chosen = least_certain(scored, count, run.seed)
    return chosen.add_column(0, "query_id", suggestion_ids(chosen["src"], chosen["dst"]))


def _all_pairs(run: Run, rows: Table) -> tuple[Table, Counts]:
    """The cleaned graph as ``src``, ``dst``, ``direction`` and ``label``."""
    if run.on_spark:
        from signedspark.engines.spark.steps import cleaning

        frame, counts = cleaning.clean(run.workspace, rows)
        return frame.withColumnRenamed("sign", "label"), counts
    pairs, counts = clean(rows)
    return pairs.as_table().rename_columns(["src", "dst", "label", "direction"]), counts
