"""How many signs of each kind a node has given and received, as its user would count them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.model.events.counters import COUNT
from signedspark.model.events.history import KINDS, counter_entries
from signedspark.model.node_table import NodeTable
from signedspark.model.pooled import PooledPredictor
from signedspark.model.predictor import Predictor
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.by_node import merge_sums
from signedspark.tables.ids import encode, id_table

COUNTS = ("positive_out", "negative_out", "positive_in", "negative_in")
"""In the order of a history's kinds. An edge without a direction counts both out and in."""
_SIGNALS = ("given_positive", "given_negative", "received_positive", "received_negative")
EXACT_IN_SIGNALS = 200
"""Up to this, a count can be told from its 16-bit logarithm."""


class CountSigns:
    """A node aggregation of labels: the :data:`COUNTS`."""

    def partial(self, edges: pa.Table) -> pa.Table:
        ids, src, dst = encode(edges["src"], edges["dst"])
        negative, direction = to_numpy(edges["sign"]) < 0, to_numpy(edges["direction"])
        counts = np.zeros(KINDS * len(ids), np.int64)
        for giver, receiver, runs in ((src, dst, direction >= 0), (dst, src, direction <= 0)):
            for node, first in ((giver, 0), (receiver, 2)):
                cell = KINDS * node[runs].astype(np.int64) + first + negative[runs]
                counts += np.bincount(cell, minlength=len(counts))
        columns = map(from_numpy, counts.reshape(-1, KINDS).T)
        return pa.table([*id_table(ids), *columns], ["id", *COUNTS])

    def merge(self, partials: pa.Table) -> pa.Table:
        return merge_sums(partials).cast(partials.schema)


class SignCounts(NamedTuple):
    """A row for each node and a last one of zeros, with a column for each of :data:`COUNTS`."""

    counts: Array
    exact_up_to: float = np.inf  # larger counts are rounded

    @classmethod
    def of(cls, predictor: Predictor, nodes: pa.Table) -> SignCounts | None:
        """From whatever a model keeps. A partition of format 1 or 2 keeps nothing."""
        if COUNTS[0] in nodes.column_names:
            counts = np.column_stack([to_numpy(nodes[name]) for name in COUNTS])
        elif predictor.history is not None:
            counts = counter_entries(nodes, KINDS, COUNT)
        elif isinstance(predictor, PooledPredictor):
            signals = NodeTable(nodes, predictor.union.signals).signals(_SIGNALS)
            counts = np.rint(np.expm1(signals.of_nodes(np.arange(len(nodes) + 1)).T, dtype=float))
            return cls(counts.astype(np.int64), EXACT_IN_SIGNALS)
        else:
            return None
        return cls(np.vstack([counts, np.zeros(KINDS)]).astype(np.int64))
