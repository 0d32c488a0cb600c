"""The best rows of a table, which are the same however it was cut into shares."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import Array
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.ids import lookup, take_rows

Merit = Callable[[pa.Table], Array]
"""A number for each pair, which no other pair has a say in. It must take an empty table too."""


def rated(pairs: pa.Table, merit: Merit, nodes: pa.Table | None = None) -> pa.Table:
    """Add ``merit``, which also sees each column of ``nodes`` as ``src_<name>``, ``dst_<name>``."""
    shown = pairs
    if nodes is not None:
        for end in ("src", "dst"):
            own = take_rows(nodes.drop_columns("id"), lookup(nodes["id"], pairs[end]))
            for name in own.column_names:
                shown = shown.append_column(f"{end}_{name}", own[name])
    return pairs.append_column("merit", from_numpy(merit(shown)))


def contenders(pairs: pa.Table, count: int) -> pa.Table:
    """The ``count`` rows of highest ``merit``, and any that tie with the last, in no order."""
    if len(pairs) <= count:
        return pairs
    merit = to_numpy(pairs["merit"])
    return take_rows(pairs, np.flatnonzero(merit >= np.partition(merit, -count)[-count]))


def best(pairs: pa.Table, count: int) -> pa.Table:
    """The ``count`` rows of highest ``merit``, in that order. Ties go by ``src`` and ``dst``."""
    pairs = contenders(pairs, count)
    keys = [("merit", "descending"), ("src", "ascending"), ("dst", "ascending")]
    return take_rows(pairs, to_numpy(pc.sort_indices(pairs, keys)).astype(np.int64)[:count])
