"""How a source was understood, and what it holds."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from signedspark.report.sections import Report
from signedspark.report.summary import Section, Summary, graph_section
from signedspark.wording import counted

_SHOWN_ELSEWHERE = ("rows", "bad_rows", "positions")


def summarize(report: Report) -> Summary:
    graph = report["graph"]
    headline = f"{counted(graph['nodes'], 'node')} and {counted(graph['edges'], 'edge')}"
    if graph["unknown"] == graph["edges"]:
        headline += ", none with a known sign."
    else:
        unknown = f", {graph['unknown']:,} unknown" if graph["unknown"] else ""
        headline += f": {graph['positive']:,} positive, {graph['negative']:,} negative{unknown}."
    facts = [
        (key.replace("_", " ").capitalize(), _in_words(key, value))
        for key, value in report["input"].items()
        if key not in _SHOWN_ELSEWHERE and (value or key == "header")
    ]
    return Summary(headline, [Section("Read as", facts), graph_section(report)])


def _in_words(key: str, value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{role} = {'none' if it is None else it}" for role, it in value.items())
    if key == "time_candidate":
        return f"column {value}; name it with --time to use it"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    return ("no", "yes")[value] if isinstance(value, bool) else str(value)
