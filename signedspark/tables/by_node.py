"""Sums and ranges by node, from which node aggregations are made.

Each takes the distinct ``ids`` and the node numbers that :func:`.ids.encode` gives.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.tables.buffers import from_numpy, to_arrays, to_numpy
from signedspark.tables.ids import encode, id_table


def sums_by_node(ids: pa.Array, ends: Sequence[Array], **values: Array) -> pa.Table:
    """``id``, and each column of values added up at every one of its rows' ``ends``."""
    nodes = id_table(ids)
    for name, column in values.items():
        total = np.sum([np.bincount(end, column, len(ids)) for end in ends], axis=0, dtype=float)
        nodes = nodes.append_column(name, from_numpy(total))
    return nodes


def merge_sums(partials: pa.Table) -> pa.Table:
    """One row for each ``id``, in order, with the sum of every other column."""
    ids, node = encode(partials["id"])
    return sums_by_node(ids, [node], **to_arrays(partials.drop_columns("id")))


class DistinctNodes:
    """A node aggregation: only the ids."""

    merge = staticmethod(merge_sums)

    def partial(self, edges: pa.Table) -> pa.Table:
        return id_table(encode(*edges.columns)[0])


def ranges_by_node(ids: pa.Array, *columns: tuple[Array, Array]) -> pa.Table:
    """``id``, ``least`` and ``most`` of some columns of nodes and values. NaN is passed over."""
    least, most = np.full((2, len(ids)), np.nan)
    for node, values in columns:
        _widen(node, np.array(values), least, most)
    return pa.table([*id_table(ids), from_numpy(least), from_numpy(most)], ["id", "least", "most"])


def merge_ranges(partials: pa.Table) -> pa.Table:
    """Tables of :func:`ranges_by_node` as one."""
    ids, node = encode(partials["id"])
    return ranges_by_node(ids, *((node, to_numpy(partials[it])) for it in ("least", "most")))


@in_place
def _widen(nodes: Array, values: Array, least: Array, most: Array) -> None:
    for row, node in enumerate(nodes):
        least[node] = np.fmin(least[node], values[row])
        most[node] = np.fmax(most[node], values[row])
