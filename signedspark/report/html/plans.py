"""Panels about a plan: its loads, the queries that matter most, and its chunks."""

from __future__ import annotations

from collections.abc import Iterator

from signedspark.engines.plans import PlanSection
from signedspark.report.html.charts import Grid, Panel, bars, clipped, share_of
from signedspark.report.sections import Line, Report
from signedspark.wording import counted

LISTED_CHUNKS = 12


def plan_panels(report: Report) -> Iterator[Panel]:
    plan = report.get("plan") or {}
    if plan.get("heaviest_queries"):
        yield _loads(plan)
        yield _heaviest(plan)
    if len(report.get("chunks", ())) > 1:
        yield _chunks(report["chunks"])


def _loads(plan: PlanSection) -> Panel:
    groups = [
        (f"{low:,}" if low == high else f"{low:,}\N{EN DASH}{high:,}", queries)
        for low, high, queries in (
            (group["low"], group["high"], group["queries"]) for group in plan["load_histogram"]
        )
    ]
    rows = [(label, queries, f"{queries:,}", "chosen") for label, queries in groups]
    caption = (
        "A query is an edge to label. Its load is the number of edges that the circuit rule "
        "predicts from it, and so the most mistakes that a wrong label there can cause."
    )
    return Panel("histogram", "Queries by load", caption, bars(rows))


def _heaviest(plan: PlanSection) -> Panel:
    rows = [
        (clipped(query["src"]), clipped(query["dst"]), query["role"], f"{query['load']:,}")
        for query in plan["heaviest_queries"]
    ]
    caption = "The most predictions depend on these labels, so they deserve the most care."
    grid = Grid(("src", "dst", "Role", "Load"), rows, names=3)
    return Panel("grid", "Worth a second check", caption, grid)


def _chunks(chunks: list[Line]) -> Panel:
    counts = {"chunk": "Chunk", "nodes": "Nodes", "edges": "Edges", "queries": "Queries"}
    counts["max_load"] = "Largest load"
    errors = {"mistakes": "Error", "majority_mistakes": "Baseline error"}
    errors = {key: name for key, name in errors.items() if key in chunks[0]}
    rows = [
        [f"{chunk[key]:,}" for key in counts]
        + [share_of(chunk[key], chunk["test_edges"]) for key in errors]
        for chunk in chunks[:LISTED_CHUNKS]
    ]
    rest = len(chunks) - len(rows)
    footnote = f"report.json has {counted(rest, 'more chunk')}." if rest else ""
    grid = Grid([*counts.values(), *errors.values()], rows, footnote=footnote)
    caption = "Each chunk is planned on its own, and needs labels for its own spanning forest."
    return Panel("grid", "Chunks", caption, grid, wide=True)
