"""The panel about the pooled model itself."""

from __future__ import annotations

from collections.abc import Iterator

from signedspark.report.html.charts import Panel, bars, clipped
from signedspark.report.sections import Report

_MOST_SIGNALS = 12


def model_panels(report: Report) -> Iterator[Panel]:
    if leaned := report.get("model", {}).get("leans_on", [])[:_MOST_SIGNALS]:
        rows = [
            (clipped(line["signal"], 24), line["loss"], f"+{line['loss']:.1%}", "chosen")
            for line in leaned
        ]
        caption = (
            "How far the log loss on its training examples rises when one signal is held at its "
            "mean. Signals overlap, so a model trained without one would lose less."
        )
        yield Panel("histogram", "What the model leans on", caption, bars(rows))
