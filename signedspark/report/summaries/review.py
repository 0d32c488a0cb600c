"""How many labels look wrong, and what to do about them."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summaries.score import worst_section
from signedspark.report.summary import Summary, graph_section, with_share
from signedspark.wording import counted


def summarize(report: Report) -> Summary:
    found, labels = report["review"], report["graph"]["edges"]
    headline = (
        f"The rest of the graph contradicts {with_share(found['contradicted'], labels)} of "
        f"{counted(labels, 'label')}."
    )
    if not found["suspects"]:
        return Summary(headline, [graph_section(report)])
    headline += (
        f" The worst {found['suspects']:,} are in queries.csv. A rare sign is not always a wrong "
        "one, so check each. Write the right sign where one is wrong, and pass the sheet with "
        "--labels, beside the same edges."
    )
    return Summary(
        headline, [graph_section(report)], glance=[worst_section("Worst", found["rows"])]
    )
