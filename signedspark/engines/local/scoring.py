"""Score a table of pairs in memory."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.ids import lookup
from signedspark.engines.models import SCORE_COLUMNS, Model
from signedspark.graph.arrays import NONE, Array
from signedspark.io.buffers import from_numpy, to_numpy
from signedspark.progress import stage
from signedspark.scoring.examples import pair_key, sign_at

_PAIRS_A_TASK = 1 << 15


def score_pairs(model: Model, pairs: pa.Table) -> pa.Table:
    """The table with :data:`SCORE_COLUMNS` added, its rows in their order."""
    ids = model.nodes["id"].combine_chunks()
    columns = [_as_one_array(column) for column in model.nodes.drop_columns(["id"]).columns]
    src, dst = lookup(ids, pairs["src"]), lookup(ids, pairs["dst"])
    keys, label = _labels_by_key(model.labels, ids)

    def task(first: int) -> tuple[Array, Array]:
        one, other = src[first : first + _PAIRS_A_TASK], dst[first : first + _PAIRS_A_TASK]
        rows = [[column.take(from_numpy(end, NONE)) for column in columns] for end in (one, other)]
        direction = np.full(len(one), model.directed, np.int8)
        reverse = sign_at(keys, label, pair_key(other, one))
        return model.rule.predict(rows[0], rows[1], direction, reverse)

    firsts = range(0, max(len(pairs), 1), _PAIRS_A_TASK)
    with stage("Scoring"), ThreadPoolExecutor(os.cpu_count()) as pool:
        by_column = zip(*pool.map(task, firsts), strict=True)
        scores = [from_numpy(np.concatenate(parts)) for parts in by_column]
    seen = [pc.is_valid(from_numpy(end, NONE)) for end in (src, dst)]
    for name, column in zip(SCORE_COLUMNS, scores + seen, strict=True):
        pairs = pairs.append_column(name, column)
    return pairs


def _as_one_array(column: pa.ChunkedArray) -> pa.Array:
    """Taking from a chunked column would join its chunks again for every task."""
    is_binary = pa.types.is_binary(column.type)
    return (column.cast(pa.large_binary()) if is_binary else column).combine_chunks()


def _labels_by_key(labels: pa.Table | None, ids: pa.Array) -> tuple[Array, Array]:
    if labels is None:
        return np.empty(0, np.int64), np.empty(0, np.int8)
    keys = pair_key(lookup(ids, labels["src"]), lookup(ids, labels["dst"]))
    order = np.argsort(keys, kind="stable")
    return keys[order], to_numpy(labels["sign"])[order]
