"""A look at a graph before any work is done on it."""

from __future__ import annotations

from typing import Any, Unpack

from signedspark.api.options import Location, Options
from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.progress import stage


def inspect(edges: Any, *, out: Location | None = None, **options: Unpack[Options]) -> Result:
    """Report how the input was understood, and count its nodes, pairs and signs.

    >>> import pyarrow as pa
    >>> rows = pa.table({"src": [1, 2, 2], "dst": [2, 1, 3], "sign": [5, -5, -1]})
    >>> graph = inspect(rows).report["graph"]
    >>> graph["edges"], graph["negative"], graph["cancelled"]
    (2, 1, 1)
    """
    with Run("inspect", out, options, inputs=[edges]) as run:
        rows = run.read(edges, signs="optional")
        with stage("Cleaning"):
            graph = run.engine.clean(rows, run.input["rows"], known_only=False, assume_clean=False)
        return run.finish({"graph": graph.counts})
