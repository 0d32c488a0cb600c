"""A report in words: what the terminal, a notebook and the HTML page all show."""

from __future__ import annotations

import importlib
import re
from collections.abc import Sequence
from typing import NamedTuple

from signedspark.report.sections import Line, Report
from signedspark.wording import counted

PREDICTORS = {
    "pooled": "pooled model",
    "circuit": "circuit rule",
    "clustering": "clustering learner",
    "lp": "LP learner",
    "spectral": "spectral learner",
    "streaming": "streaming learner",
    "weighted-majority": "Weighted Majority learner",
    "halving": "Halving learner",
}
"""What each decoder and learner is called, within a sentence."""
SHOWN_ROWS = 5  # of a table, at a glance


class Section(NamedTuple):
    """A titled list of (label, value) facts."""

    title: str
    facts: list[tuple[str, str]]


class Summary(NamedTuple):
    """The answer and the facts behind it, which fit a screen. Only pages show the ``details``,
    and only the terminal and a notebook the ``glance`` at what a page draws in full.
    """

    headline: str
    sections: list[Section]
    details: Sequence[Section] = ()
    glance: Sequence[Section] = ()

    @property
    def all_sections(self) -> list[Section]:
        return [*self.sections, *self.details]

    @property
    def lead(self) -> list[str]:
        """The headline's first sentence, and then its others if it has any."""
        return re.split(r"(?<=\.) (?=[A-Z])", self.headline, maxsplit=1)


def summarize(report: Report) -> Summary:
    """Put a report in words, with the module under ``summaries`` that is named for its command."""
    module = importlib.import_module(f"signedspark.report.summaries.{report['command']}")
    summary: Summary = module.summarize(report)
    if report.get("bipartite") and "Graph" not in dict(summary.sections):
        summary.sections.append(Section("Graph", [("Bipartite", _modes(report["modes"]))]))
    return summary


def with_share(part: int, whole: int) -> str:
    """A count and its share.

    >>> with_share(1500, 6000)
    '1,500 (25.0%)'
    """
    return f"{part:,} ({part / whole:.1%})" if whole else f"{part:,}"


def capitalized(text: str) -> str:
    """Unlike ``str.capitalize``, this leaves the other letters alone."""
    return text[:1].upper() + text[1:]


def majority(metrics: Line) -> str:
    """The more common sign among the labels, as a word."""
    return "positive" if metrics["majority_sign"] > 0 else "negative"


def graph_section(report: Report) -> Section:
    """What was read, and everything that cleaning dropped or merged."""
    graph: Line = dict(report["graph"])
    nodes = counted(graph["nodes"], "node")
    nodes += f" ({_modes(report['modes'])})" if report.get("bipartite") else ""
    signs = [f"{graph[it]:,} {it}" for it in ("positive", "negative", "unknown") if graph.get(it)]
    removed = [
        f"{counted(graph[key], noun)} {fate}"
        for key, noun, fate in (
            ("merged", "row", "merged"),
            ("conflicts", "pair", "with both signs, listed in `conflicts`"),
            ("cancelled", "pair", "cancelled out"),
            ("self_loops", "self-loop", "dropped"),
            ("bad_rows", "bad row", "skipped"),
        )
        if graph.get(key)
    ]
    facts = [
        ("Size", f"{counted(graph['edges'], 'edge')} among {nodes}"),
        ("Signs", ", ".join(signs)),
        ("Read", "; ".join([counted(graph["rows"], "row"), *removed])),
    ]
    if tables := report.get("node_tables"):
        described = with_share(tables["matched"], tables["nodes"])
        facts.append(
            ("Attributes", f"for {described} of the nodes, from {counted(tables['rows'], 'row')}")
        )
    return Section("Graph", [fact for fact in facts if fact[1]])


def _modes(modes: Line) -> str:
    if "src_nodes" not in modes:
        return "src and dst"
    return f"{modes['src_nodes']:,} src and {modes['dst_nodes']:,} dst"
