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
