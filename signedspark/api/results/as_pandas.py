"""A result's tables as pandas frames that join back onto the user's own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import NONE, Array
from signedspark.io.reading.adapters import from_pandas
from signedspark.io.reading.ids import read_ids
from signedspark.tables.ids import lookup
from signedspark.tables.tagging import MODES

_EDGE_IDS = ("src", "dst")
_ID_COLUMNS = {
    "plan": (*_EDGE_IDS, "pivot_src", "pivot_dst"),
    "clusters": ("id",),
    "nodes": ("id",),
}


class _Spellings(NamedTuple):
    """The user's distinct values, and the id that reading makes of each."""

    own: pd.Series
    as_read: pa.ChunkedArray

    @classmethod
    def of(cls, columns: list[Any]) -> _Spellings:
        distinct = [np.asarray(column.dropna().unique(), object) for column in columns]
        own = pd.Series(
            np.concatenate([np.empty(0, object), *distinct]), dtype=object
        ).drop_duplicates()
        parts = from_pandas(own.to_frame("id"))["id"].chunks  # several, if over 2 GB of text
        return cls(own, pa.chunked_array([read_ids(part, "id").ids for part in parts]))

    def restore(self, values: Array, ids: pa.ChunkedArray, wanted: pa.ChunkedArray) -> None:
        at = lookup(self.as_read, ids)
        found = (at != NONE) & np.asarray(wanted)
        values[found] = self.own.to_numpy()[at[found]]


def convert(table: pa.Table) -> pd.DataFrame:
    """With nullable dtypes: a missing pivot must not turn a column of 64-bit ids into floats.

    >>> convert(pa.table({"id": [2**53 + 1, None]}))["id"].tolist()
    [9007199254740993, <NA>]
    """
    return table.to_pandas(types_mapper=_nullable, ignore_metadata=True)


def restore_ids(
    frame: pd.DataFrame,
    table: pa.Table,
    name: str,
    given: pd.DataFrame,
    ends: Sequence[str],
    two_modes: bool,
) -> None:
    """Put back the user's own values where reading changed their type, as from "7" to 7."""
    columns = _columns_named(given, ends)
    if not columns or all(pd.api.types.is_numeric_dtype(column) for column in columns):
        return
    if two_modes:  # "7" in one column says nothing of 7 in the other
        own = {
            mode: _Spellings.of(_columns_named(given, [end]))
            for mode, end in zip(MODES, ends, strict=True)
        }
    else:
        own = dict.fromkeys(MODES, _Spellings.of(columns))
    for column in set(_ID_COLUMNS.get(name, _EDGE_IDS)) & set(table.column_names):
        values = frame[column].astype(object).to_numpy(copy=True)
        if two_modes and column == "id":
            for mode in MODES:
                own[mode].restore(values, table[column], pc.equal(table["mode"], mode))
        else:
            spellings = own["dst" if column.endswith("dst") else "src"]
            spellings.restore(values, table[column], pc.is_valid(table[column]))
        frame[column] = pd.Series(values, dtype=object).convert_dtypes()


def restore_index(frame: pd.DataFrame, given: pd.DataFrame, bad_rows: pa.Table | None) -> None:
    """Give scores the index of their rows, on which pandas aligns an assignment."""
    skipped = [] if bad_rows is None else [line - 1 for line in bad_rows["line"].to_pylist()]
    if len(frame) + len(skipped) == len(given):  # not so for a matrix
        # A named level has also become a column, and pandas refuses a name that means both.
        frame.index = given.index.delete(skipped).set_names([None] * given.index.nlevels)


def _columns_named(frame: pd.DataFrame, names: Sequence[str]) -> list[Any]:
    levels = [level for level in frame.index.names if level is not None and str(level) in names]
    columns = [frame.iloc[:, at] for at, name in enumerate(frame.columns) if str(name) in names]
    return columns + [frame.index.get_level_values(level) for level in levels]


def _nullable(kind: pa.DataType) -> Any:
    if pa.types.is_integer(kind):
        prefix = "Int" if pa.types.is_signed_integer(kind) else "UInt"
        return pd.api.types.pandas_dtype(f"{prefix}{kind.bit_width}")
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return pd.StringDtype()
    return pd.BooleanDtype() if pa.types.is_boolean(kind) else None
