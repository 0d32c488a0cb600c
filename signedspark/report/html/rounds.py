"""Panels about labelling in rounds: the mistakes of each strategy, and the audit's estimate."""

from __future__ import annotations

from collections.abc import Iterator

from signedspark.labelling.audits import Estimate
from signedspark.report.html.charts import Panel, Series, axis, bars, plot, short
from signedspark.report.sections import Line, Report
from signedspark.report.summaries.evaluate import CURVES

_STYLES = {"adaptive": "chosen", "random": "other", "cccc": "fault", "majority": "base"}


def round_panels(report: Report) -> Iterator[Panel]:
    if "curves" in report:
        yield _curves(report["curves"])
    elif (found := report.get("estimate")) and found["error"] is not None:
        yield _audit(found, found["error"])


def _curves(curves: dict[str, list[Line]]) -> Panel:
    series = [
        Series(
            CURVES[name],
            _STYLES[name],
            [(point["queries"], point["mistakes"]) for point in curve],
            [f"{point['queries']:,} labels, {point['mistakes']:,} mistakes" for point in curve],
        )
        for name, curve in curves.items()
        if curve
    ]
    spent, most = (max(point[at] for line in series for point in line.points) for at in (0, 1))
    caption = (
        "Each strategy is scored on the edges that it left unlabelled, and Majority on those that "
        "Adaptive left. Adaptive gains partly because it labels the hardest edges, which are then "
        "not scored. Only the last point of each line uses the full model."
    )
    caption += "" if curves["cccc"] else " CCCC needs more labels than these."
    figure = plot(axis("Labels used", spent, short), axis("Mistakes left", most, short), series)
    return Panel("plot", "Mistakes by number of labels", caption, figure, wide=True)


def _audit(found: Estimate, error: float) -> Panel:
    shares = [
        ("At least", found["error_low"], "base"),
        ("Most likely", error, "chosen"),
        ("At most", found["error_high"], "base"),
    ]
    rows = [
        (name, share, f"{share * found['edges']:,.0f} · {share:.1%}", style)
        for name, share, style in shares
    ]
    caption = (
        f"Among {found['edges']:,} predictions, with {found['confidence']:.0%} confidence. The "
        f"{found['audited']:,} audited edges were drawn at random, and not used for training."
    )
    return Panel("bars", "Mistakes, estimated from the audit", caption, bars(rows), wide=True)
