"""Named tuples and lists of arrays as mail. Arrow carries them, so no NumPy release matters."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from signedspark.engines.spark.exchange.parcels import Kind
from signedspark.engines.spark.exchange.post import Mail
from signedspark.tables.buffers import from_numpy, to_numpy

_PIECE_BYTES = 2048
_COLUMNS = {"sender": pa.int32(), "piece": pa.int32(), "content": pa.binary()}
BUNDLES = Kind("bundles", pa.schema(_COLUMNS))


def bundle(item: object, sender: int, address: int) -> Mail:
    """At most one bundle may go from a sender to an address."""
    leaves: list[pa.Array] = []
    outline = json.dumps(_outline(item, leaves))
    lists = [pa.LargeListArray.from_arrays(from_numpy(np.array([0, len(it)])), it) for it in leaves]
    batch = pa.record_batch(lists, list(map(str, range(len(lists)))), metadata={"": outline})
    with pa.ipc.new_stream(sink := pa.BufferOutputStream(), batch.schema) as stream:
        stream.write_batch(batch)
    content = sink.getvalue()
    start = np.append(np.arange(0, len(content), _PIECE_BYTES), len(content)).astype(np.int32)
    piece = np.arange(len(start) - 1, dtype=np.int32)
    pieces = pa.Array.from_buffers(pa.binary(), len(piece), [None, pa.py_buffer(start), content])
    columns = [from_numpy(np.full_like(piece, sender)), from_numpy(piece), pieces]
    return Mail(BUNDLES, pa.table(columns, BUNDLES.schema.names), address)


def unbundle(rows: pa.Table, kinds: Sequence[type]) -> Iterator[Any]:
    """The items in the order of their senders, made of these kinds of named tuple."""
    rows = rows.sort_by([("sender", "ascending"), ("piece", "ascending")])
    first = np.flatnonzero(to_numpy(rows["piece"]) == 0)
    for start, end in zip(first, [*first[1:], len(rows)], strict=True):
        batch = pa.ipc.open_stream(
            b"".join(rows["content"][start:end].to_pylist())
        ).read_next_batch()
        leaves = iter(column.values for column in batch.columns)
        yield _filled(
            json.loads(batch.schema.metadata[b""]), leaves, {k.__name__: k for k in kinds}
        )


def _outline(item: Any, leaves: list[pa.Array]) -> list[Any]:
    if isinstance(item, list | tuple):
        return [type(item).__name__, *(_outline(part, leaves) for part in item)]
    if isinstance(item, pa.Array):
        leaves.append(item)
        return ["column"]
    leaves.append(from_numpy(item.ravel().view(np.uint8)))
    return ["array", item.dtype.str, item.shape]


def _filled(outline: list[Any], leaves: Iterator[pa.Array], kinds: dict[str, Any]) -> Any:
    name, *parts = outline
    if name == "column":
        return next(leaves)
    if name == "array":
        return to_numpy(next(leaves)).copy().view(parts[0]).reshape(parts[1])
    items = [_filled(part, leaves, kinds) for part in parts]
    return kinds[name](*items) if name in kinds else {"list": list, "tuple": tuple}[name](items)
