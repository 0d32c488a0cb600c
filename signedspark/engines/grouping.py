"""Group rows by an integer key, such as their chunk or their partition."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TypeVar

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.tables.buffers import from_numpy

_Rows = TypeVar("_Rows", pa.Table, pa.RecordBatch)


def rows_by_key(key: Array) -> dict[int, Array]:
    """The rising row numbers of each key that occurs.

    >>> {key: rows.tolist() for key, rows in rows_by_key(np.array([5, 3, 5])).items()}
    {3: [1], 5: [0, 2]}
    """
    if len(key) == 0:
        return {}
    first = int(key.min())
    # NumPy sorts the narrowest integers by radix.
    offset = (key - first).astype(np.min_scalar_type(int(key.max()) - first))
    order = np.argsort(offset, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(offset[order])) + 1)
    return {int(key[rows[0]]): rows for rows in groups}


def split(rows: _Rows, key: Array) -> Iterator[tuple[int, _Rows]]:
    """The rows of each key that occurs. If they all have one key, they are not copied."""
    groups = rows_by_key(key)
    if len(groups) > 1 and isinstance(rows, pa.Table):
        rows = rows.combine_chunks()  # or each `take` would do so again
    for one, own in groups.items():
        yield one, rows if len(groups) == 1 else rows.take(from_numpy(own))
