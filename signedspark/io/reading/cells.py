"""Cells of any type, as Arrow strings."""

from __future__ import annotations

from collections.abc import Iterable

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.tables.buffers import from_strings


def spelled_out(values: Iterable[object]) -> pa.Array:
    """Python's text for values that Arrow cannot convert, such as mixed types or huge integers."""
    return pa.array([None if value is None else str(value) for value in values], pa.string())


def distinct_texts(texts: pa.Array) -> pa.DictionaryArray:
    """Strings encoded so that each is read only once, with a missing one as a blank."""
    return pc.fill_null(texts, from_strings([""])[0]).dictionary_encode()


def plain(cells: pa.Array) -> pa.Array:
    """Without a dictionary, and with any text in Arrow's usual type."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    return cells.cast(pa.string()) if str(cells.type) in ("large_string", "string_view") else cells
