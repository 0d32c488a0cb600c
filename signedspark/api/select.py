"""The selection phase."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.inputs.graphs import graph_to_plan
from signedspark.api.inputs.matching import attributes_of_graph, check_categorical
from signedspark.api.options import methods as m
from signedspark.api.options.commands import SELECT
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.api.settings import fit_budget_and_memory, plan_settings
from signedspark.api.sheets import sheet_file
from signedspark.engines.plans import describe_plan, plan_id
from signedspark.engines.tasks import PLAN_COLUMNS, CoverTask
from signedspark.io import Location
from signedspark.labelling.answers import name_queries
from signedspark.report.sections import Report
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import context_of
from signedspark.tables.ids import take_rows


def select(
    edges: Any,
    *,
    out: Location | None = None,
    algorithm: str = m.ALGORITHM.default,
    rho: float | None = None,
    budget: float | None = None,
    tree: str | None = None,
    randomized: bool = m.RANDOMIZED.default,
    max_chunk_edges: int | None = None,
    assume_clean: bool = m.ASSUME_CLEAN.default,
    time: str | int | None = None,
    features: str | Sequence[str | int] | None = None,
    node_table: Any = None,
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
        max_chunk_edges: a cap on the edges of a chunk, which costs queries. None by default.
        assume_clean: skip merging rows, and fail if a pair has more than one.
        time: with ``features`` and ``node_table``, what the plan stores for the pooled model. None
            of them affects what is asked.

    Returns:
        The tables ``plan`` and ``queries``, and with a ``node_table`` also ``attributes``.

    >>> import pyarrow as pa
    >>> square = pa.table({"src": ["a", "b", "c", "d"], "dst": ["b", "c", "d", "a"]})
    >>> select(square).plan["role"].to_pylist()
    ['tree', 'tree', 'tree', 'test']
    """
    with Run(SELECT, locals(), [edges]) as run:
        settings = plan_settings(run, rho)
        graph = graph_to_plan(run, edges, signed=False)
        columns, nodes, kinds = run.input["columns"], None, dict[str, str]()
        if node_table is not None:
            nodes, kinds, _ = attributes_of_graph(run, columns)
        check_categorical(run, [*columns.get("features", ()), *kinds])
        settings = fit_budget_and_memory(run, graph, settings, budget)
        planned, facts, _ = graph.cover(CoverTask(settings, plan=True), last=True)

        report: Report = {**describe_plan(settings, budget, graph.counts, facts)}
        report["plan"]["id"] = plan_id(facts)
        prefix = f"q{report['plan']['id']}-"
        asked_before = [0, *itertools.accumulate(line["queries"] for line in report["chunks"])]
        queries = name_queries(planned, prefix, asked_before).of_size(asked_before[-1])
        files = {}
        if out is not None:
            files = sheet_file(run, asked_before[-1], lambda: _by_number(queries.collect(), prefix))
        plan = planned.select(*PLAN_COLUMNS, *context_of(planned.columns))
        tables = {"plan": plan.of_size(graph.counts["edges"]), "queries": queries}
        if nodes is not None:
            tables["attributes"], report["attributes"] = nodes, list(kinds)
            report["attribute_kinds"] = kinds
        return run.finish(report, tables, files)


def _by_number(queries: pa.Table, prefix: str) -> pa.Table:
    number = pc.utf8_slice_codeunits(queries["query_id"], len(prefix)).cast("int64")
    return take_rows(queries, np.argsort(to_numpy(number)))
