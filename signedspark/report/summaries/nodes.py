"""Which nodes are risky, and which are harsh."""

from __future__ import annotations

from signedspark.report.sections import Line, Report
from signedspark.report.summaries.fit import model_section
from signedspark.report.summary import SHOWN_ROWS, Section, Summary
from signedspark.wording import chance, clipped, counted

ROLES = {"risk": ("received", "in"), "harshness": ("gave", "out")}


def summarize(report: Report) -> Summary:
    found = report["nodes"]
    headline = (
        f"Described {counted(found['nodes'], 'node')}. Risk is the chance that a typical src gives "
        "a node a negative sign, and harshness the chance that it gives one to a typical dst."
    )
    glance = [
        Section(
            title, [(clipped(it["id"], 24), in_words(it, name)) for it in found[key][:SHOWN_ROWS]]
        )
        for title, key, name in (
            ("Riskiest", "riskiest", "risk"),
            ("Harshest", "harshest", "harshness"),
        )
    ]
    sections = [model_section(report)]
    if around := report.get("around"):
        node = around["node"]
        facts = [(name.title(), in_words(node, name)) for name in ROLES if node[name] is not None]
        facts.append(("Neighbours", f"{around['neighbours']:,}"))
        sections.insert(0, Section(f"Node {clipped(node['id'])}", facts))
    return Summary(headline, sections, glance=glance)


def in_words(node: Line, name: str) -> str:
    """A node's ``risk`` or ``harshness``, with its interval and its counts."""
    text = f"{chance(node[name])} ({node[f'{name}_low']:.0%} to {node[f'{name}_high']:.0%})"
    return f"{text}; {ROLES[name][0]} {signs_of(node, name)}" if signs_of(node, name) else text


def signs_of(node: Line, name: str) -> str:
    """The signs behind that figure, if the model keeps them."""
    positive, negative = (node[f"{sign}_{ROLES[name][1]}"] for sign in ("positive", "negative"))
    return "" if negative is None else f"{negative:,} negative of {positive + negative:,}"
