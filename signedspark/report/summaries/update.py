"""What an update added to a model."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summaries.fit import model_section
from signedspark.report.summary import Summary, graph_section
from signedspark.wording import counted


def summarize(report: Report) -> Summary:
    added, model = report["graph"], report["model"]
    headline = (
        f"Added {counted(added['edges'], 'event')} to the model, which now holds "
        f"{model['events']:,}."
    )
    if late := report["update"]["late"]:
        headline += (
            f" Of those added, {late:,} came before its newest, and count at their own times."
        )
    return Summary(headline, [graph_section(report), model_section(report)])
