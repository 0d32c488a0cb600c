"""What was generated."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summary import Summary
from signedspark.wording import counted


def summarize(report: Report) -> Summary:
    recipe = report["recipe"]
    headline = (
        f"Generated {counted(recipe['edges'], 'edge')} among {recipe['nodes']:,} nodes, with "
        f"{recipe['degrees']} degrees, {counted(recipe['clusters'], 'planted cluster')} and "
        f"{recipe['noise'] * 100:g}% noise (seed {recipe['seed']})."
    )
    return Summary(headline, [])
