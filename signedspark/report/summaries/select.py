"""A plan and its guarantee, in words."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summary import Section, Summary, graph_section, with_share
from signedspark.wording import counted


def summarize(report: Report) -> Summary:
    plan, graph = report["plan"], report["graph"]
    headline = (
        f"Label {plan['queries']:,} of {counted(graph['edges'], 'edge')} "
        f"({plan['query_share']:.1%}), and the other {plan['test_edges']:,} can be predicted. "
        "Give the answers to predict, with --labels."
    )
    # No sign was read, so "unknown" would only repeat the number of edges.
    unsigned = graph_section(report | {"graph": graph | {"unknown": 0}})
    return Summary(headline, [plan_section(report), guarantee_section(report), unsigned])


def plan_section(report: Report) -> Section:
    """The algorithm, the chunks and the number of labels needed."""
    plan = report["plan"]
    algorithm = (
        "tree" if plan["rho"] is None else f"{plan['algorithm'].upper()}, rho {plan['rho']:g}"
    )
    if plan["budget"] is not None:
        algorithm += f" (for a budget of {plan['budget'] * 100:g}%)"
    if plan["randomized"]:
        algorithm += f", randomized with seed {plan['seed']}"
    chunks = f"{plan['chunks']:,}, of up to {counted(plan['chunk_edges'], 'edge')}"
    if plan["capped"]:
        chunks += " (cut short by --max-chunk-edges or --task-memory, so more queries are needed)"
    kinds = f"{counted(plan['tree_edges'], 'tree edge')}, {counted(plan['pivots'], 'pivot')}"
    facts = [
        ("Algorithm", algorithm),
        ("Chunks", chunks),
        ("Spanning trees", f"{plan['tree']}, average stretch {plan['average_stretch']:.2f}"),
        ("Queries", f"{with_share(plan['queries'], report['graph']['edges'])}: {kinds}"),
        ("Test edges", f"{plan['test_edges']:,}"),
    ]
    return Section("Plan", facts)


def guarantee_section(report: Report) -> Section:
    """What the paper promises of the circuit rule on this plan."""
    guarantee = report["guarantee"]
    load = f"{guarantee['max_load']:,}, the most mistakes that one wrong label can cause"
    if guarantee["load_bound"] is not None:
        load += f" (bound: {guarantee['load_bound']:,})"
    ratio = f"{guarantee['test_to_query_ratio']:.2f}"
    if guarantee["promised_ratio"] is not None:
        ratio += f" (promised: {guarantee['promised_ratio']:.2f})"
    facts = [("Largest load", load), ("Test edges per query", ratio)]
    if guarantee["rho_in_range"] is not None:
        span = f"3 < rho <= {guarantee['edges_per_node']:.2f} (edges per node)"
        outside = f"outside {span}: the load bound holds, but no ratio is promised"
        facts.append(
            ("Theorem's range", f"within {span}" if guarantee["rho_in_range"] else outside)
        )
    return Section("Guarantee of the circuit rule", facts)
