"""Join a result's table onto the user's own edges or vertices."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import DataType, FractionalType, LongType, NumericType, StringType

from signedspark.engines.spark.frame import SparkFrame
from signedspark.tables.frame import Frame


def attach(
    graph: Frame,
    result: Frame,
    keys: Sequence[str],
    *,
    either_way: bool,
    repeats: bool,
) -> Frame:
    """Every row of ``graph``, once and unchanged, with the other columns of ``result``, lazily.

    ``either_way`` matches a pair in both directions. ``repeats`` says that ``result`` may hold a
    key twice, with the same values.
    """
    own = graph.table
    if not result.in_memory:
        table = result.table
    else:
        held = result.collect()
        rows = list(zip(*(column.to_pylist() for column in held.columns), strict=True))
        table = own.sparkSession.createDataFrame(rows, from_arrow_schema(held.schema))
    added = [name for name in table.columns if name not in keys]
    # The user's column names may hold anything, so they are put aside until the end.
    names = own.columns
    numbered = [f"own_{index}" for index in range(len(names))]
    left = own.toDF(*numbered)

    ends = [left.schema[numbered[names.index(key)]] for key in keys]
    as_integers = isinstance(table.schema[keys[0]].dataType, LongType) and all(
        isinstance(end.dataType, NumericType) for end in ends
    )
    mine = [_as_read(end.name, end.dataType, as_integers) for end in ends]
    theirs = [F.col(key) if as_integers else F.col(key).cast("string") for key in keys]
    left = _keyed(left, numbered, mine, keys, either_way)
    right = _keyed(table, added, theirs, keys, either_way)
    if repeats:
        right = right.dropDuplicates(list(keys))
    joined = left.join(right, list(keys), "left").select(*numbered, *added)
    return SparkFrame(joined.toDF(*names, *added))


def _keyed(
    frame: DataFrame, kept: list[str], ids: list[Column], keys: Sequence[str], either_way: bool
) -> DataFrame:
    frame = frame.select(*kept, *(ids[at].alias(key) for at, key in enumerate(keys)))
    if len(keys) == 1 or not either_way:
        return frame
    src, dst = map(F.col, keys)
    low, high = F.when(src < dst, src).otherwise(dst), F.when(src < dst, dst).otherwise(src)
    has_both = src.isNotNull() & dst.isNotNull()
    return frame.select(*kept, F.when(has_both, low).alias(keys[0]), high.alias(keys[1]))


def _as_read(name: str, kind: DataType, as_integer: bool) -> Column:
    """The id that reading makes of a value; see :func:`signedspark.io.reading.ids.read_ids`."""
    column = F.col(name)
    if isinstance(kind, StringType):
        return F.pandas_udf(_composed, StringType())(column)  # type: ignore[call-overload]
    if isinstance(kind, FractionalType):
        whole = F.expr(f"try_cast({name} AS bigint)")
        column = F.when(whole == column, whole)
    return column if as_integer else column.cast("string")


def _composed(ids: pd.Series) -> pd.Series:
    return ids.str.normalize("NFC")
