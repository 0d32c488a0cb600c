"""Panels about the edges to label: a plan's loads and chunks, or the rounds and their audit."""

from __future__ import annotations

from collections.abc import Iterator

from signedspark.engines.plans import PlanSection
from signedspark.labelling.audits import Estimate
from signedspark.report.html.charts import (
    Grid,
    Panel,
    Series,
    axis,
    bars,
    plot,
    share_of,
    short,
)
from signedspark.report.sections import Line, Report
from signedspark.report.summaries.evaluate import CURVES
from signedspark.wording import clipped, counted

LISTED_CHUNKS = 12
_STYLES = {"adaptive": "chosen", "random": "other", "cccc": "fault", "majority": "base"}


def plan_panels(report: Report) -> Iterator[Panel]:
    plan = report.get("plan") or {}
    if plan.get("heaviest_queries"):
        yield _loads(plan)
        yield _heaviest(plan)
    if len(report.get("chunks", ())) > 1:
        yield _chunks(report["chunks"])


def _loads(plan: PlanSection) -> Panel:
    rows = []
    for group in plan["load_histogram"]:
        low, high, queries = group["low"], group["high"], group["queries"]
        label = f"{low:,}" if low == high else f"{low:,}\N{EN DASH}{high:,}"
        rows.append((label, queries, f"{queries:,}", "chosen"))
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


def round_panels(report: Report) -> Iterator[Panel]:
    if "curves" in report:
        yield _curves(report["curves"])
    elif (found := report.get("estimate")) and found["error"] is not None:
        yield _audit(found, found["error"])


def _curves(curves: dict[str, list[Line]]) -> Panel:
    series = [
        Series(
            CURVES[name],
            _STYLES[name],
            [(point["queries"], point["mistakes"]) for point in curve],
            [f"{point['queries']:,} labels, {point['mistakes']:,} mistakes" for point in curve],
        )
        for name, curve in curves.items()
        if curve
    ]
    spent, most = (max(point[at] for line in series for point in line.points) for at in (0, 1))
    caption = (
        "Each strategy is scored on the edges that it left unlabelled, and Majority on those that "
        "Adaptive left. Adaptive gains partly because it labels the hardest edges, which are then "
        "not scored. Only the last point of each line uses the full model."
    )
    caption += "" if curves["cccc"] else " CCCC needs more labels than these."
    figure = plot(axis("Labels used", spent, short), axis("Mistakes left", most, short), series)
    return Panel("plot", "Mistakes by number of labels", caption, figure, wide=True)


def _audit(found: Estimate, error: float) -> Panel:
    shares = [
        ("At least", found["error_low"], "base"),
        ("Most likely", error, "chosen"),
        ("At most", found["error_high"], "base"),
    ]
    rows = [
        (name, share, f"{share * found['edges']:,.0f} · {share:.1%}", style)
        for name, share, style in shares
    ]
    caption = (
        f"Among {found['edges']:,} predictions, with {found['confidence']:.0%} confidence. The "
        f"{found['audited']:,} audited edges were drawn at random, and not used for training."
    )
    return Panel("bars", "Mistakes, estimated from the audit", caption, bars(rows), wide=True)
