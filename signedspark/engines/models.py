"""A fitted model as both engines hold it: a table of nodes, and a small rule for pairs of them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.engines.protocol import Table
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.scoring import signals
from signedspark.scoring.arcs import Census
from signedspark.scoring.combiner import FEWEST_LABELS, FEWEST_OF_A_SIGN, Combiner, pair_chances
from signedspark.scoring.features import Ends
from signedspark.tables.buffers import to_numpy
from signedspark.tables.ids import Column

SCORE_COLUMNS = ("sign", "p_positive", "src_seen", "dst_seen")
"""What scoring adds to a table of pairs."""

_ROW_BYTES = len(signals.COLUMNS) * signals.DTYPE.itemsize
_ROWS_A_CHUNK = 1 << 20  # a binary array holds only 2 GB


class Model(NamedTuple):
    """The tables are Arrow tables or DataFrames."""

    rule: Rule
    directed: bool
    nodes: Table  # id, then the columns that the rule reads
    labels: Table | None = None  # src, dst, sign; kept only if a reverse label can change a score


class Fitted(NamedTuple):
    """A model and its account of itself."""

    model: Model
    report: dict[str, Any]
    warnings: list[str]


class PooledRule(NamedTuple):
    """Reads one column, ``signals``."""

    combiner: Combiner
    axis_signs: Array

    def predict(
        self, src: list[Column], dst: list[Column], direction: Array, reverse: Array
    ) -> tuple[Array, Array]:
        ends = Ends(unpack_signals(src[0]), unpack_signals(dst[0]), direction, reverse)
        p_positive = pair_chances(self.combiner, self.axis_signs, ends)
        return self.combiner.signs(p_positive), p_positive


class PartitionRule(NamedTuple):
    """Reads ``cluster`` and ``component``. Each case has a sign and a chance of being positive."""

    sign: Array  # by case: different clusters, the same cluster, no path of labels between them
    p_positive: Array

    def predict(
        self, src: list[Column], dst: list[Column], direction: Array, reverse: Array
    ) -> tuple[Array, Array]:
        case = partition_case(
            *([to_numpy(column, null=-1) for column in end] for end in (src, dst))
        )
        return self.sign[case], self.p_positive[case]


Rule = PooledRule | PartitionRule
"""The part of a model that is small enough to send with every task.

``predict`` gives each pair's sign and chance from its ends' columns, null for an unseen node.
"""


def partition_case(src: list[Array], dst: list[Array]) -> Array:
    """The case of each pair, from its ends' cluster and component, which are -1 if unseen."""
    connected = (src[1] == dst[1]) & (src[1] >= 0)
    return np.where(connected, src[0] == dst[0], 2)


def pack_signals(table: Array) -> pa.ChunkedArray:
    """Each row as one binary value, which Spark moves far faster than so many columns."""
    chunks = []
    for first in range(0, len(table), _ROWS_A_CHUNK):
        rows = np.ascontiguousarray(table[first : first + _ROWS_A_CHUNK])
        offsets = np.arange(len(rows) + 1, dtype=np.int32) * np.int32(_ROW_BYTES)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(rows.view(np.uint8))]
        chunks.append(pa.Array.from_buffers(pa.binary(), len(rows), buffers))
    return pa.chunked_array(chunks, pa.binary())


def unpack_signals(column: Column) -> Array:
    """The rows again, with zeros for a null."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    shape = len(array), len(signals.COLUMNS)
    if array.null_count == len(array):
        return np.zeros(shape, signals.DTYPE)
    _, offsets, data = array.buffers()
    offset_type = np.int64 if pa.types.is_large_binary(array.type) else np.int32
    start = np.frombuffer(offsets, offset_type, array.offset + len(array) + 1)[array.offset :]
    whole = np.diff(start) == _ROW_BYTES
    if np.count_nonzero(~whole) != array.null_count:
        raise InputError("the model's nodes table is damaged; copy it again, or rerun `fit`")
    present = np.frombuffer(data, np.uint8)[start[0] : start[-1]].view(signals.DTYPE)
    if not array.null_count:
        return present.reshape(shape)
    rows = np.zeros(shape, signals.DTYPE)
    rows[whole] = present.reshape(-1, shape[1])
    return rows


def pooled_account(
    combiner: Combiner, census: Census, examples: int, goal: str, fitted_on: str
) -> tuple[dict[str, Any], list[str]]:
    """The report's ``model`` section, and a warning if the model had to fall back."""
    negative = census.labels - census.positive
    report = {
        "learner": "pooled",
        "labels": census.labels,
        "positive": census.positive,
        "negative": negative,
        "combiner": combiner.kind,
        "examples": examples,
        "threshold": combiner.threshold,
        "threshold_goal": goal,
        "fitted_on": fitted_on,
    }
    if combiner.kind == "full":
        return report, []
    if combiner.kind == "few-labels":
        reason = (
            f"{census.positive:,} positive and {negative:,} negative labels are too few for the "
            f"full model, which learns from at least {FEWEST_LABELS} with {FEWEST_OF_A_SIGN} of "
            "each sign; a small logistic regression stands in, so p_positive is rough."
        )
    elif combiner.kind == "few-cycles":
        reason = (
            "The labelled edges form almost no cycles, so they cannot show how balanced the graph "
            "is; a small logistic regression stands in, and p_positive is rough. Label more edges."
        )
    elif census.labels:
        reason = (
            f"Every label is {'negative' if negative else 'positive'}, so every pair gets that "
            f"sign and a p_positive of {census.base_rate:.6g}; label edges of the other sign too."
        )
    else:
        reason = "No edge has a label, so every pair gets a p_positive of 0.5."
    return report, [reason]
