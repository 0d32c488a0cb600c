"""Joins of tables in memory. A key is one id or a pair; an integer id matches its plain text."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import NONE, Array, pair_keys
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.ids import encode, id_table, lookup, take_rows


def find_rows(table: pa.Table, keys: pa.Table) -> Array:
    """For each row of ``keys``, the row of ``table`` that has it in the same columns, or NONE."""
    names = keys.column_names
    if len(names) == 1:
        return lookup(table[names[0]], keys[0])
    ids, *held = encode(*(table[name] for name in names))
    wanted = pair_keys(lookup(ids, keys[0]), lookup(ids, keys[1]))
    return lookup(from_numpy(pair_keys(*held)), from_numpy(wanted))


def find_few(table: pa.Table, keys: pa.Table) -> Array:
    """:func:`find_rows` for a large table, of which it indexes only the rows that are wanted."""
    if keys.num_columns == 1:
        return find_rows(table, keys)
    table = table.select(keys.column_names)
    wanted = np.flatnonzero(find_rows(keys, table) != NONE)
    return np.append(wanted, NONE)[find_rows(take_rows(table, wanted), keys)]


def left_join(table: pa.Table, other: pa.Table, on: Sequence[str], fill: bool = False) -> pa.Table:
    """See :meth:`signedspark.engines.protocol.Engine.join`."""
    found = take_rows(other.drop_columns(list(on)), find_rows(other, table.select(list(on))))
    columns = dict(zip(table.column_names, table.columns, strict=True))
    for name, values in zip(found.column_names, found.columns, strict=True):
        if name in columns:
            values = pc.coalesce(values, columns[name])
        columns[name] = from_numpy(to_numpy(values)) if fill else values
    return pa.table(columns)


def outer_join(tables: Sequence[pa.Table]) -> pa.Table:
    """Tables of nodes as one, sorted by ``id``. A later table's values replace an earlier one's."""
    kind = pa.int64() if all(it["id"].type == pa.int64() for it in tables) else pa.string()
    ids, *places = encode(*(it["id"].cast(kind) for it in tables))
    columns = {"id": id_table(ids)["id"]}
    for table, place in zip(tables, places, strict=True):
        row = np.full(len(ids), NONE)
        row[place] = np.arange(len(place))
        for name in table.column_names[1:]:
            values = take_rows(table.select([name]), row)[name]
            columns[name] = pc.coalesce(values, columns[name]) if name in columns else values
    return pa.table(columns)


def union_schema(tables: Sequence[pa.Table]) -> pa.Schema:
    """The columns of the first table, with text for ids if any table has that."""
    schema = tables[0].schema
    ends = [name for name in ("id", "src", "dst") if name in schema.names]
    if ends and len({table[ends[0]].type for table in tables}) > 1:
        return pa.schema(f.with_type(pa.string()) if f.name in ends else f for f in schema)
    return schema


def conformed(schema: pa.Schema, table: pa.Table) -> pa.Table:
    """A table with exactly these columns, null in those that it lacks."""
    own = set(table.column_names)
    columns = [table[it.name] if it.name in own else pa.nulls(len(table), it.type) for it in schema]
    return pa.table(columns, schema.names).cast(schema)
