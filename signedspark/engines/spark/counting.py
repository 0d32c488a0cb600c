"""Counts of a frame's rows by group, which tasks take with Arrow and the driver adds up."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.engines.messages import GROUP_BYTES
from signedspark.graph.arrays import Array
from signedspark.tables.buffers import from_arrays, from_numpy, to_arrays, to_numpy
from signedspark.tables.frame import count_rows
from signedspark.tables.streams import in_groups

_BINS_A_UNIT, _LEAST_CHANCE = 2048, 1e-15
"""Probabilities are counted in bins of their log-odds, which keeps apart those near 0 and 1."""


class Grouping(NamedTuple):
    """The columns of a tally. In a histogram, the first is a probability."""

    names: tuple[str, ...]
    is_histogram: bool = False

    @property
    def schema(self) -> pa.Schema:
        """That of its counts."""
        return pa.schema(dict.fromkeys(self.names, pa.int32()) | {"count": pa.int64()})

    def added(self, counts: pa.Table, rows: pa.Table) -> pa.Table:
        """Earlier counts, with those of some more rows."""
        rows = rows.select(list(self.names))
        if self.is_histogram:
            chance, least = to_numpy(rows[0]), _LEAST_CHANCE
            log_odds = np.log(np.maximum(chance, least) / np.maximum(1 - chance, least))
            rows = rows.set_column(0, self.names[0], from_numpy(np.rint(log_odds * _BINS_A_UNIT)))
        return _summed(pa.concat_tables([counts, from_arrays(count_rows(rows))]))

    def of_task(self, tables: Iterable[pa.Table]) -> list[pa.Table]:
        """The counts of all the rows of a task."""
        counts = self.schema.empty_table()
        for rows in in_groups(tables, size=GROUP_BYTES):
            counts = self.added(counts, rows)
        return [counts]

    def by_spark(self, frame: DataFrame) -> DataFrame:
        """The same counts, of rows that are the JVM's."""
        values = [F.col(name) for name in self.names]
        if self.is_histogram:
            chance, least = values[0].cast("double"), F.lit(_LEAST_CHANCE)
            odds = F.greatest(chance, least) / F.greatest(1 - chance, least)
            values[0] = F.rint(F.log(odds) * _BINS_A_UNIT)
        groups = frame.select(*(it.cast("int") for it in values)).toDF(*self.names).fillna(0)
        return groups.groupBy(*self.names).count()

    def total(self, counts: pa.Table) -> dict[str, Array]:
        """The counts of all the tasks as one, with a probability in place of each bin."""
        total = to_arrays(_summed(counts))
        if self.is_histogram:
            total[self.names[0]] = 1 / (1 + np.exp(-total[self.names[0]] / _BINS_A_UNIT))
        return total


def _summed(counts: pa.Table) -> pa.Table:
    return from_arrays(count_rows(counts.drop_columns("count"), to_numpy(counts["count"])))
