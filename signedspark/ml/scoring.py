"""A lazy ``score``, as a pandas UDF. Only the columns that the model reads pass through Python.

A small model travels with the tasks. A larger one is joined to the pairs.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema
from pyspark.sql.types import DecimalType, DoubleType, FloatType, TimestampType

from signedspark.api.results import as_pandas
from signedspark.api.results.result import Result
from signedspark.api.serving import ENDS, BatchScorer, feature_names, time_name
from signedspark.engines.spark.frame import SparkFrame, column_named
from signedspark.engines.spark.joins import BROADCAST_BYTES
from signedspark.engines.spark.pickling import portable
from signedspark.io.reading.adapters import from_pandas
from signedspark.model.predictor import SCORES
from signedspark.tables.clashes import make_room
from signedspark.tables.streams import from_bytes, to_bytes

_OURS = "signedspark_"
_ISO = "yyyy-MM-dd'T'HH:mm:ss.SSSSSSXXX"
_PAIRS = "pairs"


def held_if_small(fitted: Result) -> Result:
    """The model with its tables in memory, if tasks can hold them. It then needs no scratch."""
    sizes = (it.select(F.sum(F.length(F.to_json(F.struct("*"))))) for it in fitted.tables.values())
    if sum(it.take(1)[0][0] or 0 for it in sizes) > 2 * BROADCAST_BYTES:  # JSON is about twice it
        return fitted
    with fitted:
        tables = {name: SparkFrame(it).collect() for name, it in fitted.tables.items()}
    return Result(fitted.report, tables, fitted.files)


def with_scores(
    rows: DataFrame, model: Result, ends: Sequence[str], features: Sequence[str], time: str | None
) -> DataFrame:
    """The rows and their scores. It runs no job."""
    summary = model.report["model"]
    names = dict(zip((*ENDS, *feature_names(summary)), (*ends, *features), strict=True))
    if time and (own := time_name(summary)):
        names[own] = time
    inputs = F.struct(*(_exactly(rows, it).alias(f"c{at}") for at, it in enumerate(names.values())))
    own_names = make_room(rows.columns, SCORES.names)
    joined = rows.withColumn(_OURS + _PAIRS, inputs).toDF(*own_names, _OURS + _PAIRS)
    parts = [_PAIRS]
    if isinstance(model.tables["nodes"], pa.Table):
        tables = {name: to_bytes(it) for name, it in model.tables.items()}
    else:
        tables = {name: to_bytes(SparkFrame(it).empty()) for name, it in model.tables.items()}
        for name, end in itertools.product(model.tables, range(2)):
            parts.append(f"{name}_{end}")
            joined = _with_rows_of(joined, model.tables[name], end, _OURS + parts[-1])

    task = portable(partial(_scores, model.report, model.files, tables, [*names], parts))

    def scores(batches: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
        """Spark reads the kind of UDF from these annotations."""
        yield from task(batches)

    udf = F.pandas_udf(scores, from_arrow_schema(SCORES))  # type: ignore[call-overload]
    scored = joined.withColumn(f"{_OURS}scores", udf(*(_OURS + it for it in parts)))
    return scored.select(*map(column_named, own_names), f"{_OURS}scores.*")


def _exactly(rows: DataFrame, name: str) -> Column:
    """As a float or as text, since pandas would round a column of integers that has a null."""
    kind, column = rows.select(column_named(name)).schema[0].dataType, column_named(name)
    if isinstance(kind, TimestampType):
        return F.date_format(column, _ISO)
    if isinstance(kind, DecimalType):
        return F.regexp_replace(column.cast("string"), r"\.0+$", "")
    return column if isinstance(kind, FloatType | DoubleType) else column.cast("string")


def _with_rows_of(pairs: DataFrame, table: DataFrame, end: int, name: str) -> DataFrame:
    """Add a struct: the row of one end, or that of the edge which starts at that end."""
    keys = ("id",) if "id" in table.columns else ENDS
    if "mode" in table.columns:
        table = table.where(F.col("mode") == ENDS[end])
    fields = (F.col(it).cast("string").alias(it) if it in keys else it for it in table.columns)
    is_float = isinstance(
        pairs.select(f"{_OURS}{_PAIRS}.c0").schema[0].dataType, FloatType | DoubleType
    )
    ids = [F.col(f"{_OURS}{_PAIRS}.c{at}") for at in (end, 1 - end)]
    ids = [it.cast("decimal(38,0)").cast("string") if is_float else it for it in ids]
    same = [F.col(f"{name}.{key}") == it for key, it in zip(keys, ids, strict=False)]
    return pairs.join(table.select(F.struct(*fields).alias(name)), same, "left")


# The rest runs on executors.


def _scores(
    report: dict[str, Any],
    files: dict[str, str],
    streams: Mapping[str, bytes],
    names: list[str],
    parts: list[str],
    batches: Iterator[Any],
) -> Iterator[pd.DataFrame]:
    tables, scorer = {name: from_bytes(it) for name, it in streams.items()}, None
    for batch in batches:
        frames = dict(zip(parts, batch if parts[1:] else [batch], strict=True))
        if parts[1:]:
            tables = {name: _joined_rows(name, it.schema, frames) for name, it in tables.items()}
        if parts[1:] or scorer is None:
            scorer = BatchScorer(Result(report, tables, files))
        pairs = from_pandas(frames[_PAIRS])
        cells = [it.cast(pa.string()) if pa.types.is_null(it.type) else it for it in pairs.columns]
        yield as_pandas.convert(scorer.score(pa.table(cells, names), bad_rows_as_nulls=True))


def _joined_rows(name: str, schema: pa.Schema, frames: Mapping[str, pd.DataFrame]) -> pa.Table:
    """The rows of one of the model's tables that came with a batch."""
    rows = pd.concat([frames[f"{name}_{end}"] for end in range(2)])
    keys = [it for it in ("id", "mode", *ENDS) if it in schema.names]
    return from_pandas(rows.dropna(subset=keys).drop_duplicates(keys)).cast(schema)
