"""Pairs are held with the lower id first, and shown the way that their rows ran."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.tables.buffers import from_mask, to_numpy
from signedspark.tables.ids import Column

_OF_EACH_END = (("src", "dst"), ("src_seen", "dst_seen"))


def as_given(pairs: pa.Table) -> pa.Table:
    """Turn the pairs whose ``direction`` is -1, with what is said of each end. Drop that column.

    >>> as_given(pa.table({"src": [1, 1], "dst": [2, 3], "direction": [-1, 0]})).to_pydict()
    {'src': [2, 1], 'dst': [1, 3]}
    """
    turned = from_mask(to_numpy(pairs["direction"]) < 0)
    for one, other in _OF_EACH_END:
        if one in pairs.column_names:
            columns = turn(turned, pairs[one], pairs[other])
            pairs = replaced(pairs, dict(zip((one, other), columns, strict=True)))
    return pairs.drop_columns("direction")


def turn(turned: Column, src: Column, dst: Column) -> tuple[Column, Column]:
    """Both ends, swapped in the rows that are ``turned``."""
    if not pc.any(turned).as_py():
        return src, dst
    return pc.if_else(turned, dst, src), pc.if_else(turned, src, dst)


def replaced(table: pa.Table, columns: dict[str, Column]) -> pa.Table:
    """With these columns in the places of those that have their names."""
    for name, column in columns.items():
        table = table.set_column(table.column_names.index(name), name, column)
    return table
