"""A planted graph as Arrow, one block at a time, on the driver or on the executors."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from signedspark.graph.planted import Planted
from signedspark.tables.buffers import from_numpy

SCHEMA = pa.schema({"src": pa.int64(), "dst": pa.int64(), "sign": pa.int8()})
SPARK_SCHEMA = "src bigint, dst bigint, sign tinyint"
_BLOCK_EDGES = 2_000_000


def count_blocks(recipe: Planted) -> int:
    """How many blocks a graph is made in."""
    return math.ceil(recipe.edges / _BLOCK_EDGES)


def block(recipe: Planted, index: int) -> pa.Table:
    """The rows of one block."""
    graph, sign = recipe.block(index, count_blocks(recipe))
    columns = (graph.src.astype(np.int64), graph.dst.astype(np.int64), sign)
    return pa.Table.from_arrays([from_numpy(column) for column in columns], schema=SCHEMA)


def blocks_by_id(recipe: Planted, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """For ``mapInArrow`` over a range of block numbers."""
    for batch in batches:
        for index in batch["id"].to_pylist():
            yield from block(recipe, index).to_batches(100_000)
