"""Pairs are held with the lower id first, and shown the way that their rows ran."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.tables.buffers import from_numpy, to_numpy


def as_given(pairs: pa.Table) -> pa.Table:
    """Turn the pairs whose ``direction`` is -1, and drop that column.

    >>> as_given(pa.table({"src": [1, 1], "dst": [2, 3], "direction": [-1, 0]})).to_pydict()
    {'src': [2, 1], 'dst': [1, 3]}
    """
    backwards = from_numpy((to_numpy(pairs["direction"]) < 0).view(np.uint8)).cast(pa.bool_())
    turned = pairs.drop_columns("direction")
    for end, other in (("src", "dst"), ("dst", "src")):
        ids = pc.if_else(backwards, pairs[other], pairs[end])
        turned = turned.set_column(turned.column_names.index(end), end, ids)
    return turned
