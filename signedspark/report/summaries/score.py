"""How many pairs were scored, and how many of them the model knew."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summaries.fit import model_section
from signedspark.report.summary import PREDICTORS, Section, Summary, with_share
from signedspark.wording import counted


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
    if skipped := report.get("graph", {}).get("bad_rows"):
        facts.append(("Bad rows skipped", f"{skipped:,}"))
    return Summary(headline, [Section("Predictions", facts), model_section(report)])
