"""CSV that a spreadsheet opens as text, and that our reader gives back unchanged."""

from __future__ import annotations

import json
import re
from collections.abc import Collection
from typing import IO, Any

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.tables.buffers import from_strings

# Text that already looks guarded is guarded again, so that removing one apostrophe is exact.
_FORMULA = r"('*(?:\s*[=+\-@]|[\t\r]))"
_BATCH_ROWS = 1 << 16


def escape(table: pa.Table) -> pa.Table:
    """Put an apostrophe before any text, or column name, that a spreadsheet would evaluate.

    Numbers are left alone. Nested values, which CSV cannot hold, become JSON.

    >>> escape(pa.table({"id": ["=1+1", "a-b"], "sign": [-1, 1]})).to_pydict()
    {'id': ["'=1+1", 'a-b'], 'sign': [-1, 1]}
    """
    names = _guard(from_strings(table.column_names)).to_pylist()
    return pa.Table.from_arrays([_escape_column(column) for column in table.columns], names)


def unescape(text: pa.Array) -> pa.Array:
    """Undo :func:`escape` on one column of text."""
    if not pc.any(pc.starts_with(text, "'")).as_py():
        return text
    return pc.replace_substring_regex(text, f"^'{_FORMULA}", r"\1")


def unescape_text(text: str) -> str:
    """Undo :func:`escape` on one value."""
    return re.sub(f"^'{_FORMULA}", r"\1", text, flags=re.ASCII)


def is_escaped(names: Collection[str]) -> bool:
    """Whether a header is one that we write. In other files an apostrophe is just text."""
    return any(it <= set(names) for it in ({"src", "dst"}, {"id", "cluster"}, {"id", "harshness"}))


def write_csv(table: pa.Table, stream: IO[bytes], header: bool = True) -> None:
    """Write a table as spreadsheet-safe UTF-8 CSV."""
    from pyarrow import csv

    for start in range(0, max(len(table), 1), _BATCH_ROWS):
        options = csv.WriteOptions(include_header=header and start == 0)
        csv.write_csv(escape(table.slice(start, _BATCH_ROWS)), stream, options)


def _guard(text: Any) -> Any:
    return pc.replace_substring_regex(text, f"^{_FORMULA}", r"'\1")


def _escape_column(column: pa.ChunkedArray) -> Any:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_primitive(column.type) or pa.types.is_decimal(column.type):
        return column
    try:
        text = column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        text = pa.array([_as_text(value) for value in column.to_pylist()], pa.string())
    return _guard(text)


def _as_text(value: object) -> str | None:
    if isinstance(value, bytes):
        return value.hex()
    return None if value is None else json.dumps(value, default=str, ensure_ascii=False)
