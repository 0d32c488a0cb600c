"""What to label next."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summaries.fit import model_section
from signedspark.report.summary import Summary, graph_section
from signedspark.wording import counted


def summarize(report: Report) -> Summary:
    asked = report["suggestions"]
    if asked.get("audit"):
        headline = (
            f"Drew {asked['queries']:,} of {counted(asked['unlabelled'], 'unlabelled edge')} at "
            "random. Fill in the signs in queries.csv, and pass it to predict with --audit, beside "
            "the same --labels."
        )
        return Summary(headline, [graph_section(report)])
    headline = (
        f"Chose {asked['queries']:,} of {counted(asked['unlabelled'], 'unlabelled edge')}; the "
        f"model is at most {asked['most_certain']:.1%} sure of any of them. Fill in the signs in "
        "queries.csv, and pass it with --labels to suggest, predict or fit."
    )
    return Summary(headline, [model_section(report), graph_section(report)])
