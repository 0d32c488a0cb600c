"""Between Arrow and NumPy without importing pandas.

Arrow's own conversions import it wherever it is installed, which takes longer than reading and
solving a small network does.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc


def chunks_of(column: pa.Array | pa.ChunkedArray) -> list[pa.Array]:
    """A column's arrays, less the empty ones, which may have no buffers."""
    chunks = column.chunks if isinstance(column, pa.ChunkedArray) else [column]
    return [chunk for chunk in chunks if len(chunk)]


def to_numpy(column: pa.Array | pa.ChunkedArray, null: float = 0) -> np.ndarray:
    """A numeric column as an array of the same type, with ``null`` where a value is missing."""
    dtype = np.dtype("float32" if column.type == pa.float32() else str(column.type))
    parts = []
    for chunk in chunks_of(column):
        valid, data = chunk.buffers()
        values = np.frombuffer(data, dtype, len(chunk), chunk.offset * dtype.itemsize)
        if chunk.null_count:
            bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
            values = np.where(bits[chunk.offset :][: len(chunk)], values, dtype.type(null))
        parts.append(values)
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype), *parts])


def to_arrays(table: pa.Table) -> dict[str, np.ndarray]:
    """Every column of a numeric table, by name."""
    return {name: to_numpy(table[name]) for name in table.column_names}


def from_arrays(columns: Mapping[str, np.ndarray]) -> pa.Table:
    """Undo :func:`to_arrays`."""
    return pa.table({name: from_numpy(column) for name, column in columns.items()})


def text_buffers(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each text starts among the bytes, then their end; and those bytes, not copied."""
    text = text.cast(pa.large_binary())
    _, offsets, data = text.buffers()
    start = np.frombuffer(offsets, np.int64, len(text) + 1, 8 * text.offset)
    first, last = int(start[0]), int(start[-1])
    return start - first, np.frombuffer(data or b"", np.uint8)[first:last]


def from_numpy(values: np.ndarray, null: float | None = None) -> pa.Array:
    """A numeric array as a column, missing wherever it holds ``null``."""
    values = np.ascontiguousarray(values)
    valid = None
    if null is not None and not (present := values != null).all():
        valid = pa.py_buffer(np.packbits(present, bitorder="little"))
    buffers = [valid, pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def from_mask(mask: np.ndarray) -> pa.Array:
    """Booleans as a column."""
    return from_numpy(mask.view(np.uint8)).cast(pa.bool_())


def with_nulls(values: np.ndarray) -> pa.Array:
    """Finite floats as a column, missing wherever there is a NaN."""
    return from_numpy(np.nan_to_num(values, nan=np.inf), np.inf)


def from_strings(texts: Sequence[str]) -> pa.Array:
    """Python strings as a column."""
    encoded = [text.encode("utf-8", "replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    data = pa.py_buffer(b"".join(encoded))
    return pa.StringArray.from_buffers(len(encoded), pa.py_buffer(offsets), data)


def blank_to_null(text: pa.Array) -> pa.Array:
    """Text with nulls for its empty strings."""
    blank = from_strings([""])[0]
    return pc.if_else(pc.equal(text, blank), pa.nulls(1, pa.string())[0], text)
