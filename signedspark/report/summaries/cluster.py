"""``cluster`` in words."""

from __future__ import annotations

import math

from signedspark.algorithms.clustering.settings import MAX_EXACT_EDGES
from signedspark.report.sections import Line, Report
from signedspark.report.summary import Section, Summary, graph_section, with_share
from signedspark.wording import counted

_SHOWN_SIZES = 8
_SHOWN_STEPS = 6


def summarize(report: Report) -> Summary:
    sections, details = [_clusters(report)], []
    if "partition" in report:
        details.append(Section("Your clustering", _facts(report["partition"], report)))
    (details if report["clustering"]["optimal"] else sections).append(_bound(report))
    sections += [_balance(report["balance"]), graph_section(report)]
    return Summary(_headline(report), sections, details)


def weight_text(weight: float) -> str:
    """A cost or a bound: in full if it is whole, and else to seven figures.

    >>> weight_text(12345678.0), weight_text(1512.712345), weight_text(2.5e-9)
    ('12,345,678', '1,512.712', '2.5e-09')
    """
    return f"{weight:,.0f}" if weight == round(weight) and weight < 1e15 else f"{weight:,.7g}"


def _headline(report: Report) -> str:
    found = report["clustering"]
    weighted, cost = found.get("weighted"), weight_text(found["cost"])
    index = f"Weighted {found['index']}" if weighted else found["index"]
    if found["optimal"]:
        verdict = f"{cost}, proven: no clustering does better"
    else:
        verdict = f"between {weight_text(found['lower_bound'])} and {cost}"
        verdict += ": it is the lowest cost that any clustering can have"
    headline = (
        f"Found {counted(found['clusters'], 'cluster')}, which all but "
        f"{found['violations' if weighted else 'cost']:,} of the "
        f"{counted(report['graph']['edges'], 'edge')} agree with. {index} is {verdict}."
    )
    if "partition" in report:
        verb = "costs" if weighted else "disagrees with"
        headline += f" Yours {verb} {weight_text(report['partition']['cost'])}."
    if report.get("input", {}).get("weights_vary") and not weighted:
        headline += " Each edge counts once: the sizes of the weights were not used (--weighted)."
    return headline


def _facts(partition: Line, report: Report) -> list[tuple[str, str]]:
    found = report["clustering"]
    if found.get("weighted"):
        cost = "Violating weight", _with_share(partition["cost"], found["total_weight"])
    else:
        cost = "Violating edges", with_share(partition["cost"], report["graph"]["edges"])
    return [
        cost,
        ("  negative, within a cluster", weight_text(partition["negative_within"])),
        ("  positive, between clusters", weight_text(partition["positive_between"])),
        ("Clusters", f"{partition['clusters']:,}"),
    ]


def _with_share(part: float, whole: float) -> str:
    return f"{weight_text(part)} ({part / whole:.1%})"


def _clusters(report: Report) -> Section:
    found = report["clustering"]
    facts = _facts(found, report)
    if found["singletons"]:
        facts.append(("  of a single node", f"{found['singletons']:,}"))
    sizes = "; ".join(f"{size:,}" for size in found["largest"][:_SHOWN_SIZES])
    return Section("Clusters", [*facts, ("Largest, in nodes", sizes)])


def _bound(report: Report) -> Section:
    found = report["clustering"]
    packed = found["packed_cycles"]
    facts = [("Edge-disjoint bad cycles", f"{packed:,}")]
    if found.get("weighted"):
        packed = found["packed_amount"]
        facts = [
            ("Packed bad cycles", f"{found['packed_cycles']:,}"),
            ("  their amounts add up to", weight_text(packed)),
        ]
    if weight_text(found["lower_bound"]) != weight_text(packed):
        rounded = found["lower_bound"] == math.ceil(packed)
        label = "Rounded up to a whole weight" if rounded else "Proven by the exact solver"
        facts.append((label, weight_text(found["lower_bound"])))
    if not found["optimal"]:
        advice = "give --time-limit" if found["time_limit"] is None else "raise --time-limit"
        if not found["exact"] and report["graph"]["edges"] <= MAX_EXACT_EDGES:
            advice += ", or try --exact"
        facts += [
            ("Gap to the cost", _with_share(found["cost"] - found["lower_bound"], found["cost"])),
            ("To narrow it", advice),
        ]
    return Section("Lower bound on the cost", facts)


def _balance(balance: Line) -> Section:
    notions = {"two_clusters": "In two clusters", "any_clusters": "In any number of clusters"}
    return Section("Balanced", [(label, _verdict(balance[key])) for key, label in notions.items()])


def _verdict(test: Line) -> str:
    if test["balanced"]:
        return "yes"
    steps = test["witness"][:_SHOWN_STEPS]
    path = "".join(f" ({'+' if step['sign'] > 0 else '-'}) {_walked(step)[1]}" for step in steps)
    rest = f" ... ({test['witness_length']:,} edges)" if test["witness_length"] > len(steps) else ""
    return f"no; a bad cycle is {_walked(steps[0])[0]}{path}{rest}"


def _walked(step: Line) -> list[str]:
    """Where a step starts and ends. In a bipartite graph, a step may run from dst to src."""
    if "reversed" not in step:
        return [step["src"], step["dst"]]
    return [
        f"{end} {step[end]}" for end in (("dst", "src") if step["reversed"] else ("src", "dst"))
    ]
