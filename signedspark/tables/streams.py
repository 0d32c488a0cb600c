"""Tables as bytes, to travel with a task, and streams of tables regrouped by size."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import pyarrow as pa


def to_bytes(table: pa.Table) -> bytes:
    """A table as an Arrow stream, which any release of Arrow reads."""
    with pa.ipc.new_stream(sink := pa.BufferOutputStream(), table.schema) as stream:
        stream.write_table(table)
    return sink.getvalue().to_pybytes()


def from_bytes(stream: bytes) -> pa.Table:
    return pa.ipc.open_stream(stream).read_all()


def in_groups(
    tables: Iterable[pa.Table], rows: int = 2**62, size: int = 2**62
) -> Iterator[pa.Table]:
    """Tables of any size as tables of about ``rows`` rows or ``size`` bytes, whichever is less."""
    group, held, weight = [], 0, 0
    for table in tables:
        step = max(1, min(rows, len(table) * size // max(1, table.nbytes)))
        for first in range(0, len(table), step):
            group.append(table.slice(first, step))
            held, weight = held + len(group[-1]), weight + group[-1].nbytes
            if held >= rows or weight >= 0.9 * size:
                yield pa.concat_tables(group)
                group, held, weight = [], 0, 0
    if group:
        yield pa.concat_tables(group)
