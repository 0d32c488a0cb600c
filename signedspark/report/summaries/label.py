"""What a labelling loop spent, and what its audit found."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summaries.fit import model_section
from signedspark.report.summary import Section, Summary, graph_section, with_share
from signedspark.wording import counted


def summarize(report: Report) -> Summary:
    plan, made = report["plan"], report["predictions"]
    headline = (
        f"After {spending(report)}, the pooled model predicted {counted(made['edges'], 'edge')}: "
        f"{made['positive']:,} positive and {made['negative']:,} negative."
    )
    if plan["test_edges"] and "estimate" not in report:
        headline += " There was no audit, so their error is not known."
    sections = [rounds_section(report), graph_section(report)]
    return Summary(headline + audit_sentences(report), sections, [model_section(report)])


def spending(report: Report) -> str:
    plan = report["plan"]
    return (
        f"{counted(plan['queries'], 'query', 'queries')} in {counted(plan['rounds'], 'round')} "
        f"({plan['query_share']:.1%} of the edges)"
    )


def audit_sentences(report: Report) -> str:
    """The ``estimate`` in plain words, after a space; nothing if there is none."""
    if (found := report.get("estimate")) is None:
        return ""
    if found["error"] is None:
        return " No edge of the audit sample was labelled, so the error is not known."
    words = (
        f" An audit of {found['audited']:,} drawn at random found "
        f"{counted(found['mistakes'], 'mistake')}, so about {found['error']:.1%} of the "
        f"predictions are wrong: between {found['error_low']:.1%} and {found['error_high']:.1%}, "
        f"with {found['confidence']:.0%} confidence."
    )
    if found["unanswered"]:
        words += (
            f" That range allows for {found['unanswered']:,} more that got no answer, and could "
            "be right or wrong."
        )
    if (target := report.get("plan", {}).get("target_error")) is not None:
        verdict = "is met" if report["plan"]["target_met"] else "was not shown within the budget"
        words += f" The target of {target * 100:g}% {verdict}."
    return words


def rounds_section(report: Report) -> Section:
    plan = report["plan"]
    facts = [("Budget", f"{plan['most_queries']:,}"), ("Queries", f"{plan['queries']:,}")]
    names = {
        "audit_queries": "  for the audit",
        "unanswered": "  without an answer",
        "resumed": "  stored by an earlier run",
    }
    facts += [
        (name, with_share(plan[key], plan["queries"])) for key, name in names.items() if plan[key]
    ]
    return Section("Labels", [*facts, ("Rounds", f"{plan['rounds']:,}")])
