"""Messages that hold named NumPy arrays of any shape, which arrive whole and by sender.

Each array is cut into pieces of a few kilobytes, and a piece is one row of an ordinary message.
"""

from __future__ import annotations

import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from signedspark.engines.messages import Channel, Message
from signedspark.graph.arrays import Array
from signedspark.tables.buffers import text_buffers

Arrays: TypeAlias = dict[str, Array]
Inbox: TypeAlias = dict[Channel, dict[int, Arrays]]
"""What one partition received, by channel and then by rising sender. No channel is missing."""

_PIECES = pa.schema(
    {"sender": pa.int64(), "array": pa.string(), "offset": pa.int64(), "bytes": pa.binary()}
)
_PIECE_BYTES = 16_384
"""Larger rows cost the JVM less, but it may hand Python 10,000 of them at once."""
_PIECES_A_MESSAGE = 256


def array_channel(name: str) -> Channel:
    """A channel for :func:`send_arrays`."""
    return Channel(name, _PIECES)


def send_arrays(channel: Channel, sender: int, partition: int, arrays: Arrays) -> Iterator[Message]:
    """A sender may call this once for each channel and partition."""

    def pieces() -> Iterator[tuple[int, str, int, bytes]]:
        """As copies, because Arrow never releases a memoryview that it is given."""
        for position, (name, array) in enumerate(arrays.items()):
            about = json.dumps([position, name, array.dtype.str, array.shape])
            raw = array.ravel().view(np.uint8)
            for offset in range(0, max(len(raw), 1), _PIECE_BYTES):
                yield sender, about, offset, raw[offset : offset + _PIECE_BYTES].tobytes()

    rest = pieces()
    while rows := list(itertools.islice(rest, _PIECES_A_MESSAGE)):
        yield Message(channel, pa.table(list(zip(*rows, strict=True)), schema=_PIECES), partition)


def receive_arrays(messages: Iterable[Message]) -> Iterator[tuple[int, Inbox]]:
    """Each partition of a task, in order, with the arrays that were sent to it."""
    held: dict[int, dict[tuple[Channel, int, str], Array]] = defaultdict(dict)
    for channel, table, partition in messages:
        arrays = held[partition]
        for batch in table.to_batches():
            start, data = text_buffers(batch["bytes"])
            headers = zip(*(column.to_pylist() for column in batch.columns[:3]), strict=True)
            for (sender, about, offset), first, last in zip(
                headers, start, start[1:], strict=False
            ):
                if (key := (channel, sender, about)) not in arrays:
                    _, _, dtype, shape = json.loads(about)
                    arrays[key] = np.empty(shape, dtype)
                raw = arrays[key].ravel().view(np.uint8)
                raw[offset : offset + last - first] = data[first:last]
    for partition in sorted(held):
        inbox: Inbox = defaultdict(dict)
        arrays = held.pop(partition)
        for key in sorted(arrays, key=lambda key: (key[1], json.loads(key[2])[0])):
            channel, sender, about = key
            inbox[channel].setdefault(sender, {})[json.loads(about)[1]] = arrays.pop(key)
        yield partition, inbox
