"""A random graph as Arrow, one block at a time, on the driver or on the executors.

Edges are made node by node, so they are then shuffled: any first part of the rows is a fair sample.
"""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.graph.planted import Planted
from signedspark.progress import stage
from signedspark.tables.buffers import from_numpy

SCHEMA = pa.schema({"src": pa.int64(), "dst": pa.int64(), "sign": pa.int8()})
SPARK_SCHEMA = "src bigint, dst bigint, sign tinyint, draw bigint"
_BLOCK_EDGES = 2_000_000
_ROW = np.dtype([("src", "i4"), ("dst", "i4"), ("sign", "i1")])


def count_blocks(recipe: Planted) -> int:
    """How many blocks a graph is made in."""
    return math.ceil(recipe.edges / _BLOCK_EDGES)


def shuffled_blocks(recipe: Planted) -> Iterator[pa.Table]:
    """All the rows in this process, in random order.

    Each block is split at random into buckets on disk, which are then shuffled one at a time.
    """
    count, buckets = count_blocks(recipe), []
    random = np.random.default_rng(stream_key(recipe.seed, "order"))
    with tempfile.TemporaryFile() as spilled, stage("Generating", 2 * count) as advance:
        for index in range(count):
            rows = _rows(recipe, index)
            sizes = random.multinomial(len(rows), np.full(count, 1 / count))
            buckets.append(spilled.tell() + _ROW.itemsize * np.append(0, np.cumsum(sizes)))
            spilled.write((rows[random.permutation(len(rows))] if count > 1 else rows).tobytes())
            advance()
        for bucket in range(count):
            pieces = []
            for start in buckets:
                spilled.seek(start[bucket])
                pieces.append(spilled.read(start[bucket + 1] - start[bucket]))
            rows = np.frombuffer(b"".join(pieces), _ROW)
            yield _table(rows[random.permutation(len(rows))])
            advance()


def blocks_by_id(recipe: Planted, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """For ``mapInArrow`` over a range of block numbers. Spark then orders the rows by ``draw``."""
    for batch in batches:
        for index in batch["id"].to_pylist():
            table = _table(_rows(recipe, index))
            random = np.random.default_rng(stream_key(recipe.seed, "order", index))
            draw = from_numpy(random.integers(2**62, size=len(table)))
            yield from table.append_column("draw", draw).to_batches(100_000)


def _rows(recipe: Planted, index: int) -> Array:
    graph, sign = recipe.block(index, count_blocks(recipe))
    return np.rec.fromarrays([graph.src, graph.dst, sign], dtype=_ROW)


def _table(rows: Array) -> pa.Table:
    return pa.table([from_numpy(rows[name]) for name in SCHEMA.names], SCHEMA.names).cast(SCHEMA)
