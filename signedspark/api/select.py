"""The selection phase."""

from __future__ import annotations

import itertools
from typing import Any, Unpack

import numpy as np
import pyarrow.compute as pc

from signedspark.active.settings import MAX_CHUNK_EDGES
from signedspark.api.options import Location, Options
from signedspark.api.planning import plan_settings, read_graph, within_budget
from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.engines.protocol import Table
from signedspark.engines.tasks import PLAN_COLUMNS, CoverTask
from signedspark.report.plans import describe_plan, plan_id
from signedspark.storage.sheets import SPREADSHEET_ROWS, queries_csv
from signedspark.tables.buffers import from_numpy, to_numpy


def select(
    edges: Any,
    *,
    out: Location | None = None,
    algorithm: str = "cccc",
    rho: float | None = None,
    budget: float | None = None,
    tree: str | None = None,
    randomized: bool = False,
    max_chunk_edges: int = MAX_CHUNK_EDGES,
    assume_clean: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Choose which edges to label. Signs are not read, even if ``edges`` has them.

    Args:
        edges: the graph. Direction, repeated rows and self-loops do not affect what is asked.
        out: a folder for the plan, which :func:`predict` reads back.
        algorithm: ``cccc``; ``scccc``, which makes the whole graph one chunk; or ``tree``, which
            queries only a spanning forest.
        rho: test edges per pivot, and edges per node in a chunk. 4 unless ``budget`` is given.
        budget: find a rho that queries at most this share of the edges.
        tree: ``breadth-first``, ``low-stretch`` (the default of ``tree``) or ``uniform``.
        randomized: draw the spanning tree and the pivots uniformly.
        max_chunk_edges: the most edges in one task. A lower cap costs more queries.
        assume_clean: skip merging rows, and fail if a pair has more than one.

    Returns:
        The tables ``plan`` and ``queries``.

    >>> import pyarrow as pa
    >>> square = pa.table({"src": ["a", "b", "c", "d"], "dst": ["b", "c", "d", "a"]})
    >>> select(square).plan["role"].to_pylist()
    ['tree', 'tree', 'tree', 'test']
    """
    with Run("select", out, options, inputs=[edges]) as run:
        settings = plan_settings(
            algorithm=algorithm,
            rho=rho,
            budget=budget,
            tree=tree,
            randomized=randomized,
            max_chunk_edges=max_chunk_edges,
            seed=run.seed,
        )
        graph = read_graph(run, edges, signed=False, assume_clean=assume_clean)
        settings = within_budget(graph, settings, budget)
        planned, facts = graph.cover(CoverTask(settings, plan=True))

        report = describe_plan(settings, budget, graph.counts, facts)
        report["plan"]["id"] = plan_id(facts)
        prefix = f"q{report['plan']['id']}-"
        asked_before = [0, *itertools.accumulate(line["queries"] for line in report["chunks"])]
        queries = run.engine.queries(planned, prefix, asked_before)
        files = {}
        if out is not None and report["plan"]["queries"] <= SPREADSHEET_ROWS:
            files["queries.csv"] = _sheet(run, queries, prefix)
        elif out is not None:
            run.warn("There are too many queries for a spreadsheet; they are in queries/ only.")
        tables = {"plan": planned.select(list(PLAN_COLUMNS)), "queries": queries}
        return run.finish(report, tables, files=files)


def _sheet(run: Run, queries: Table, prefix: str) -> str:
    table = run.engine.collect(queries)
    number = pc.utf8_slice_codeunits(table["query_id"], len(prefix)).cast("int64")
    return queries_csv(table.take(from_numpy(np.argsort(to_numpy(number)))))
