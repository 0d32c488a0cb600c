"""Rows that Python tasks read from storage by themselves. Spark then only schedules the tasks."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.sql.types import StructType

from signedspark.engines.grouping import rows_by_key
from signedspark.graph.arrays import Array
from signedspark.io.parquet import RowGroup, open_parquet, row_groups

Split: TypeAlias = Callable[[], Iterable[pa.Table]]
"""Called on an executor, it gives one task's rows."""

_TASK_BYTES = 512 << 20
"""A task may have to load a model before its first row, so it gets many rows."""
_LEAST_TASK_BYTES = 1 << 20
_BATCH_ROWS, _BATCH_ROWS_WITH_TEXT = 1 << 18, 1 << 14
_PLAIN_TYPES = {
    *("boolean", "byte", "short", "integer", "long", "float", "double"),
    *("string", "binary", "date", "timestamp", "timestamp_ntz"),
}


def is_plain(schema: StructType) -> bool:
    """Whether Arrow and Spark are sure to read and write these columns alike."""
    has_twins = len({name.lower() for name in schema.names}) < len(schema.names)
    return not has_twins and all(it.dataType.typeName() in _PLAIN_TYPES for it in schema)


def tasks_for(sizes: Array, parallelism: int) -> Array:
    """The task of each piece of input, given its bytes: runs of equal size, in whole waves."""
    total = max(1, int(sizes.sum()))
    waves = math.ceil(total / _TASK_BYTES / parallelism)
    tasks = min(waves * parallelism, math.ceil(total / _LEAST_TASK_BYTES))
    return ((np.cumsum(sizes) - sizes / 2) * tasks / total).astype(np.int64)


class Splits(NamedTuple):
    """The source of a frame that no DataFrame holds. It has at least one split."""

    sparkSession: SparkSession  # as a DataFrame names it
    each: Sequence[Split]


@dataclass(frozen=True)
class ParquetFiles:
    """The files that a DataFrame reads, for tasks that would rather read them with Arrow."""

    groups: Sequence[RowGroup]
    columns: Sequence[str]  # the name in the files of each column of the frame
    parallelism: int

    @classmethod
    def of(cls, files: Sequence[str], columns: Sequence[str], parallelism: int) -> ParquetFiles:
        return cls(row_groups(files), columns, parallelism)

    @property
    def are_alike(self) -> bool:
        """Whether every file has every column."""
        return all(set(self.columns) <= set(it.columns) for it in self.groups)

    def project(self, positions: Sequence[int]) -> ParquetFiles:
        return replace(self, columns=[self.columns[at] for at in positions])

    def splits(self, schema: pa.Schema) -> list[Split]:
        """The rows with the names and types that the DataFrame gives them."""
        task = tasks_for(np.array([it.size for it in self.groups], np.int64), self.parallelism)
        runs = [[self.groups[at] for at in own] for own in rows_by_key(task).values()]
        return [partial(_read, run, self.columns, schema) for run in runs or [[]]]


def _read(
    groups: Sequence[RowGroup], columns: Sequence[str], schema: pa.Schema
) -> Iterator[pa.Table]:
    has_text = {pa.string(), pa.binary()} & set(schema.types)
    rows, wanted = _BATCH_ROWS_WITH_TEXT if has_text else _BATCH_ROWS, [*dict.fromkeys(columns)]
    for file, own in groupby(groups, attrgetter("file")):
        with open_parquet(file) as opened:
            numbers = [it.number for it in own]
            for batch in opened.iter_batches(rows, numbers, wanted, use_threads=False):
                batch.validate(full=True)
                yield pa.table([batch[name] for name in columns], schema.names).cast(schema)
