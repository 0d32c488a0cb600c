"""Random signed graphs, for trials and benchmarks."""

from __future__ import annotations

import dataclasses
import numbers
import os
from typing import Unpack

from signedspark.api.options import methods as m
from signedspark.api.options.commands import GENERATE
from signedspark.api.options.common import FORMAT, OVERWRITE, Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.engines.choice import Workload
from signedspark.errors import InputError
from signedspark.graph.planted import Planted
from signedspark.io import Location
from signedspark.io.datasets import staged, text_separator
from signedspark.io.locations import local_path, parent_of, resolve

LOCAL_EDGES = 50_000_000
"""With ``engine="auto"``, a larger graph is made on Spark. So is one bound for a URI."""


def generate(
    *,
    nodes: int,
    edges: int,
    clusters: int = m.PLANTED_CLUSTERS.default,
    noise: float = m.NOISE.default,
    degrees: str = m.DEGREES.default,
    out: Location | None = None,
    **options: Unpack[Options],
) -> Result:
    """Make a simple graph whose signs follow planted clusters, each flipped with chance ``noise``.

    With two clusters this is the paper's p-random model. Both engines give the same rows.

    Args:
        nodes: ids run from 0 to ``nodes - 1``. In a sparse graph some get no edge.
        degrees: ``uniform``, or ``power-law`` for a tail of exponent 2.5.
        out: a Parquet folder, or one file if the name ends in ``.csv``, ``.tsv`` (either may add
            ``.gz``) or, on the local engine, ``.parquet``.

    Returns:
        The table ``edges``, unless the local engine streamed it to ``out``.

    >>> generate(nodes=50, edges=200).edges.num_rows
    200
    """
    is_text = out is not None and text_separator(os.fspath(out)) is not None
    # A URI may call for Spark. The place is no folder of tables, so it is not the run's `out`.
    remote = [out] if out is not None and local_path(out) is None else []
    is_large = isinstance(edges, numbers.Real) and edges > LOCAL_EDGES
    workload: Workload = "one file" if is_text else "large" if is_large else "on the driver"
    if out is not None and options.get("scratch") is None:
        options["scratch"] = parent_of(out)
    with Run(GENERATE, locals() | {"out": None}, remote, workload) as run:
        if run.options[FORMAT] == "csv" and not is_text:
            raise InputError("for CSV, give --out a name that ends in .csv or .csv.gz")
        recipe = run.options.fill(Planted, seed=run.seed)
        facts = dataclasses.asdict(recipe)
        if out is None:
            made = run.engine.generate(recipe, None)
        else:
            with staged(os.fspath(out), overwrite=run.options[OVERWRITE], recipe=facts) as place:
                made = run.engine.generate(recipe, place)
            made = made if made is None or is_text else run.engine.present(made, resolve(out))
        return run.finish({"recipe": facts}, {} if made is None else {"edges": made})
