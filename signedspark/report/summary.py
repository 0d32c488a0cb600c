"""A report in words: what the terminal, a notebook and the HTML page all show."""

from __future__ import annotations

import importlib
from typing import NamedTuple

from signedspark.report.sections import Line, Report


class Section(NamedTuple):
    """A titled list of (label, value) facts."""

    title: str
    facts: list[tuple[str, str]]


class Summary(NamedTuple):
    """The answer in a sentence or two, then the facts behind it."""

    headline: str
    sections: list[Section]


def summarize(report: Report) -> Summary:
    """Put a report in words, with the module under ``summaries`` that is named for its command."""
    module = importlib.import_module(f"signedspark.report.summaries.{report['command']}")
    summary: Summary = module.summarize(report)
    if report.get("bipartite") and "Graph" not in dict(summary.sections):
        summary.sections.append(Section("Graph", [("Two modes", _modes(report["modes"]))]))
    return summary


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun.

    >>> counted(1, "edge"), counted(1200, "query", "queries")
    ('1 edge', '1,200 queries')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def with_share(part: int, whole: int) -> str:
    """A count and its share.

    >>> with_share(1500, 6000)
    '1,500 (25.0%)'
    """
    return f"{part:,} ({part / whole:.1%})" if whole else f"{part:,}"


def graph_section(report: Report) -> Section:
    """What was read, and everything that cleaning dropped or merged."""
    graph = report["graph"]
    facts = [("Rows read", f"{graph['rows']:,}")]
    facts += [(key.capitalize(), f"{graph[key]:,}") for key in ("nodes", "edges")]
    if report.get("bipartite"):
        facts.insert(2, ("  in two modes", _modes(report["modes"])))
    when_present = {
        "positive": "Positive",
        "negative": "Negative",
        "unknown": "Unknown sign",
        "cancelled": "  of which cancelled",
        "self_loops": "Self-loops dropped",
        "merged": "Rows merged",
        "bad_rows": "Bad rows skipped",
    }
    facts += [(label, f"{graph[key]:,}") for key, label in when_present.items() if graph.get(key)]
    return Section("Graph", facts)


def _modes(modes: Line) -> str:
    if "src_nodes" not in modes:
        return "src and dst"
    return f"{modes['src_nodes']:,} src and {modes['dst_nodes']:,} dst"
