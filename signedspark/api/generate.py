"""Random signed graphs, for trials and benchmarks."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterator
from functools import partial
from typing import Any, Unpack

import pyarrow as pa

from signedspark.api.options import Location, Options
from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.engines.generating import SCHEMA, SPARK_SCHEMA, block, blocks_by_id, count_blocks
from signedspark.engines.spark.session import is_installed
from signedspark.errors import InputError
from signedspark.graph.planted import Planted
from signedspark.progress import stage
from signedspark.storage.datasets import staged, text_separator, write_blocks
from signedspark.storage.locations import local_path

LOCAL_EDGES = 50_000_000
"""With ``engine="auto"``, a larger graph is made on Spark. So is one bound for a URI."""


def generate(
    *,
    nodes: int,
    edges: int,
    clusters: int = 2,
    noise: float = 0.05,
    degrees: str = "uniform",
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
    with Run("generate", None, options) as run:
        recipe = Planted(nodes, edges, clusters, noise, degrees, run.seed)
        report = {"recipe": dataclasses.asdict(recipe)}
        path = None if out is None else os.fspath(out)
        _choose_engine(run, recipe, path)
        if path is None:
            table = _frame(run, recipe) if run.on_spark else pa.concat_tables(_blocks(recipe))
            return run.finish(report, {"edges": table})

        overwrite = options.get("overwrite", False)
        with staged(path, overwrite=overwrite, recipe=report["recipe"]) as place:
            if run.on_spark:
                frame = _frame(run, recipe)
                with stage("Generating"):
                    run.workspace.write(frame, place)
            else:
                write_blocks(_blocks(recipe), SCHEMA, place)
        return run.finish(report, {"edges": run.workspace.read(path)} if run.on_spark else {})


def _choose_engine(run: Run, recipe: Planted, path: str | None) -> None:
    is_text = path is not None and text_separator(path) is not None
    is_remote = path is not None and local_path(path) is None
    if run.options.get("format") == "csv" and not is_text:
        raise InputError("for CSV, give --out a name that ends in .csv or .csv.gz")
    if is_remote and (is_text or run.options.get("engine") == "local"):
        raise InputError(f"only Spark writes to {path}, and only Parquet; choose a local --out")
    if is_text:
        run.on_spark = False  # One file has one writer.
    elif run.options.get("engine", "auto") == "auto":
        run.on_spark |= is_remote or (recipe.edges > LOCAL_EDGES and is_installed())


def _frame(run: Run, recipe: Planted) -> Any:
    numbers = run.workspace.session.range(count_blocks(recipe), numPartitions=count_blocks(recipe))
    return numbers.mapInArrow(partial(blocks_by_id, recipe), SPARK_SCHEMA)


def _blocks(recipe: Planted) -> Iterator[pa.Table]:
    with stage("Generating", count_blocks(recipe)) as advance:
        for index in range(count_blocks(recipe)):
            yield block(recipe, index)
            advance()
