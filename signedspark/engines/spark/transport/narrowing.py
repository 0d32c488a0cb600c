"""Numbers travel in the fewest bytes that hold them. ``Channel.typed`` widens them again."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.messages import Message
from signedspark.tables.buffers import to_numpy


def narrowed(message: Message) -> Message:
    """With only its channel's columns. No value changes."""
    channel, table, _ = message
    columns = channel.typed(table.select(channel.schema.names)).columns
    return message._replace(table=pa.table(list(map(_narrowed, columns)), channel.schema.names))


def _narrowed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if column.type in (pa.int64(), pa.int32()) and len(column) > column.null_count:
        least, most = pc.min_max(column).as_py().values()
        kind = np.min_scalar_type(min(least, -1 - most, -1))
        return column.cast(pa.from_numpy_dtype(kind), safe=False)
    if column.type == pa.float64() and all(map(_are_small_integers, (column[:64], column))):
        return column.cast(pa.int8())
    return column


def _are_small_integers(column: pa.ChunkedArray) -> bool:
    values = to_numpy(column)
    with np.errstate(invalid="ignore"):
        again = values.astype(np.int8).astype(np.float64)
    return np.array_equal(again.view(np.int64), values.view(np.int64))  # -0.0 is not 0
