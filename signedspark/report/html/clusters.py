"""Panels about a clustering: how well the index is pinned down, and the sizes of the clusters."""

from __future__ import annotations

from collections.abc import Iterator

from signedspark.report.html.charts import Panel, bars
from signedspark.report.sections import Line, Report
from signedspark.report.summaries.cluster import weight_text
from signedspark.wording import counted


def cluster_panels(report: Report) -> Iterator[Panel]:
    if report["command"] == "cluster":
        yield _interval(report["clustering"])
        yield _sizes(report["clustering"])


def _interval(clustering: Line) -> Panel:
    cost, bound = clustering["cost"], clustering["lower_bound"]
    rivals = "any clusters" if clustering["index"] == "Delta" else "any two clusters"
    if clustering.get("weighted"):
        measure, gap = "Violating weight", f"a weight of {weight_text(cost - bound)}"
    else:
        measure, gap = "Violations", counted(cost - bound, "violation")
    rows = [
        (f"{measure} with these clusters", cost, weight_text(cost), "chosen"),
        (f"With {rivals}, at least", bound, weight_text(bound), "base"),
    ]
    if clustering["optimal"]:
        caption = "The two are equal, which proves that the search found the best."
    else:
        caption = f"A longer search could save at most {gap}."
    return Panel("bars", "Could other clusters do better?", caption, bars(rows))


def _sizes(clustering: Line) -> Panel:
    largest, clusters = clustering["largest"], clustering["clusters"]
    rows = [(f"Cluster {n}", size, f"{size:,}", "chosen") for n, size in enumerate(largest)]
    caption = f"Nodes in the {len(largest)} largest of {clusters:,}."
    if len(largest) == clusters:
        caption = "Nodes in each cluster, largest first."
    if clustering["singletons"]:
        caption += f" Alone in a cluster: {counted(clustering['singletons'], 'node')}."
    return Panel("histogram", "Cluster sizes", caption, bars(rows))
