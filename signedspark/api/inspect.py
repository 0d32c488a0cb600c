"""A look at a graph before any work is done on it."""

from __future__ import annotations

from typing import Any, Unpack

from signedspark.api.inputs.graphs import clean_graph
from signedspark.api.options.commands import INSPECT
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.engines.protocol import Cleaning
from signedspark.io import Location


def inspect(edges: Any, *, out: Location | None = None, **options: Unpack[Options]) -> Result:
    """Report how the input was understood, and count its nodes, pairs and signs.

    >>> import pyarrow as pa
    >>> rows = pa.table({"src": [1, 2, 2], "dst": [2, 1, 3], "sign": [5, -5, -1]})
    >>> graph = inspect(rows).report["graph"]
    >>> graph["edges"], graph["negative"], graph["cancelled"]
    (2, 1, 1)
    """
    with Run(INSPECT, locals(), [edges]) as run:
        graph = clean_graph(run, run.read(run.source(edges, "optional")), Cleaning())
        return run.finish({"graph": graph.counts})
