"""What a run knows besides signs: the edges' times and features, and the nodes' attributes."""

from __future__ import annotations

from signedspark.options.methods import FEATURES, TIME
from signedspark.reading.options import Signs
from signedspark.tables.frame import Frame
from signedspark.workflows.run import Run


def read_graph(
    run: Run, edges: object, signs: Signs = "required", *, keep_columns: bool = False
) -> Frame:
    """Rows of ``src``, ``dst`` and ``weight``, with the context columns that the call names."""
    features = run.options[FEATURES] or ()
    features = features.split(",") if isinstance(features, str) else features
    features = (features,) if isinstance(features, int) else tuple(features)
    return run.read(
        run.source(
            edges, signs, time=run.options[TIME], features=features, keep_columns=keep_columns
        )
    )
