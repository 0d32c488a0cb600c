"""How many pairs were scored, and how many of them the model knew."""

from __future__ import annotations

from signedspark.report.sections import Line, Report
from signedspark.report.summaries.fit import model_section
from signedspark.report.summary import PREDICTORS, SHOWN_ROWS, Section, Summary, with_share
from signedspark.wording import chance, clipped, counted


def summarize(report: Report) -> Summary:
    made = report["predictions"]
    headline = (
        f"The {PREDICTORS[report['model']['learner']]} scored {counted(made['pairs'], 'pair')}: "
        f"{made['positive']:,} positive and {made['negative']:,} negative."
    )
    if unseen := made["one_unseen"] + made["both_unseen"]:
        headline += f" Pairs with a node that it had not seen: {with_share(unseen, made['pairs'])}."
    names = {
        "positive": "Positive",
        "negative": "Negative",
        "one_unseen": "One node unseen",
        "both_unseen": "Both nodes unseen",
    }
    facts = [(name, with_share(made[key], made["pairs"])) for key, name in names.items()]
    if (drift := report.get("drift")) and (negative := drift["negative"])["trained"] is not None:
        facts.append(
            ("Expected negative", f"{negative['now']:.1%}; in training, {negative['trained']:.1%}")
        )
    if skipped := report.get("graph", {}).get("bad_rows"):
        facts.append(("Bad rows skipped", f"{skipped:,}"))
    sections = [Section("Predictions", facts), model_section(report)]
    if (top := report.get("top")) and top["pairs"]:
        headline += "".join(_concentration(top, end) for end in ("src", "dst"))
        return Summary(
            headline, sections, glance=[worst_section("Likeliest negative", top["rows"])]
        )
    return Summary(headline, sections)


def worst_section(title: str, rows: list[Line]) -> Section:
    """The first few of some explained pairs."""
    facts = [
        (
            f"{clipped(row['src'], 12)} to {clipped(row['dst'], 12)}",
            f"{chance(row['p_positive'])} positive. {row['reasons']}",
        )
        for row in rows[:SHOWN_ROWS]
    ]
    return Section(title, facts)


def _concentration(top: Line, end: str) -> str:
    """A sentence, if a few nodes account for much of the queue."""
    if not (often := top[f"frequent_{end}"]):
        return ""
    names = ", ".join(f"{clipped(it['id'], 30)} ({it['pairs']:,})" for it in often)
    return (
        f" Of the {top['pairs']:,} likeliest to be negative, {sum(it['pairs'] for it in often):,} "
        f"{'come from' if end == 'src' else 'go to'} {counted(len(often), 'node')}: {names}."
    )
