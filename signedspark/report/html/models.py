"""The panel of feature importances."""

from __future__ import annotations

from collections.abc import Iterator

from signedspark.report.html.charts import Panel, bars, clipped
from signedspark.report.sections import Report

_SHOWN_GROUPS = 12


def model_panels(report: Report) -> Iterator[Panel]:
    if groups := report.get("model", {}).get("leans_on", [])[:_SHOWN_GROUPS]:
        losses = [(line.get("title", line["signal"]), line["loss"]) for line in groups]
        rows = [(clipped(title, 200), loss, f"+{loss:.1%}", "chosen") for title, loss in losses]
        caption = (
            "How much the training log loss rises when one feature group is replaced by its mean. "
            "Groups overlap, so a model retrained without one would lose less."
        )
        yield Panel("bars", "What the model relies on", caption, bars(rows))
