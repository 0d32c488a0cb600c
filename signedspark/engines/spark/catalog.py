"""Save a run's tables in Spark's catalog: whole, added to a table, or as one partition of it."""

from __future__ import annotations

import re
import uuid
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from pyspark.errors import AnalysisException, PySparkException
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from signedspark.engines.protocol import TableTarget
from signedspark.engines.spark.failures import first_line
from signedspark.engines.spark.frame import SparkFrame, column_named
from signedspark.engines.spark.timestamps import standard_times
from signedspark.engines.spark.workspace import Workspace
from signedspark.errors import InputError
from signedspark.io.locations import TABLE_PREFIX, on_databricks
from signedspark.tables.counts import check_rows
from signedspark.tables.frame import Frame

_FORMAT = "spark.sql.sources.default"
_REFUSED_BY_DELTA = re.compile(r"[ ,;{}()\n\t=]")
_PREFIX = re.compile(r"((\w+|`[^`]+`)\.){0,2}\w+", re.ASCII)


@dataclass
class SparkCatalog:
    """A :class:`signedspark.engines.protocol.Catalog`, whose tables are named ``PREFIX_name``."""

    workspace: Workspace
    target: TableTarget

    def check(
        self, certain: Sequence[str], possible: Sequence[str], inputs: Sequence[object]
    ) -> None:
        session, prefix = self.workspace.session, self.target.out_tables
        if not isinstance(prefix, str) or not _PREFIX.fullmatch(prefix):
            raise InputError(
                f"--out-tables {prefix!r} is not the start of a table's name; write it as name, "
                "schema.name or catalog.schema.name, in letters, digits and underscores"
            )
        schema = prefix.rpartition(".")[0]
        if schema and not _has_schema(session, schema):
            raise InputError(f"--out-tables {prefix}: there is no schema {schema}; create it first")

        texts = (source for source in inputs if isinstance(source, str))
        read = [text.removeprefix(TABLE_PREFIX) for text in texts if text.startswith(TABLE_PREFIX)]
        sources = {_identity(session, name) for name in read} - {None}
        for table in (*certain, *possible) if sources else ():
            if _identity(session, f"{prefix}_{table}") in sources:
                raise InputError(
                    f"the table {prefix}_{table} is an input, and this command could replace it; "
                    "choose another prefix for --out-tables"
                )
        self._refuse_existing(certain)
        for name in certain if self.target.partition else ():
            self._check_partitioning(f"{prefix}_{name}")

    def check_columns(self, names: Sequence[str]) -> None:
        if not (refused := [name for name in names if _REFUSED_BY_DELTA.search(name)]):
            return
        if on_databricks() or self.workspace.session.conf.get(_FORMAT, "") == "delta":
            raise InputError(
                f"--out-tables makes a Delta table, which cannot have a column named "
                f"{refused[0]!r}; rename it without spaces and any of ,;{{}}()= or use --out"
            )

    def save(self, tables: Mapping[str, Frame]) -> None:
        self._refuse_existing(tables)
        for name, frame in tables.items():
            rows = SparkFrame.of(frame, self.workspace).table
            table = f"{self.target.out_tables}_{name}"
            try:
                with standard_times(rows):
                    saved = self._save(rows, table)
            except AnalysisException as error:
                raise InputError(
                    f"the table {table} cannot take the rows: {first_line(error)}"
                ) from None
            if saved is not None:
                check_rows(frame.count(), saved.count(), f"the table {table} holds")

    def _save(self, rows: DataFrame, table: str) -> DataFrame | None:
        """Returns what should now hold just these rows, if anything should."""
        session = self.workspace.session
        if self.target.partition:
            return self._replace_partition(rows, table, *self.target.partition)
        if self.target.append and session.catalog.tableExists(table):
            self._in_order_of(table, rows).write.insertInto(table)
            return None
        # Spark Connect does not know the longer name, "errorifexists".
        writer = rows.write.mode("overwrite" if self.target.overwrite else "error")
        writer.option("overwriteSchema", "true").saveAsTable(table)
        return session.read.table(table)

    def _replace_partition(self, rows: DataFrame, table: str, key: str, value: str) -> DataFrame:
        """Only SQL does that for every kind of table, and also when there are no rows."""
        session, is_inside = self.workspace.session, F.col(key).cast("string").eqNullSafe(value)
        if key.lower() in map(str.lower, rows.columns) and rows.where(~is_inside).take(1):
            raise InputError(
                f"the rows for {table} have a column {key!r} with other values than {value!r}; "
                "give --out-partition a key of another name"
            )
        rows = rows.withColumn(key, F.lit(value))
        if not session.catalog.tableExists(table):
            rows.limit(0).write.partitionBy(key).saveAsTable(table)
        self._check_partitioning(table)
        view = f"signedspark_{uuid.uuid4().hex}"
        self._in_order_of(table, rows).drop(key).createTempView(view)
        try:
            session.sql(f"INSERT OVERWRITE {table} PARTITION (`{key}` = '{value}') TABLE {view}")
        finally:
            session.catalog.dropTempView(view)
        return session.read.table(table).where(is_inside)

    def _in_order_of(self, table: str, rows: DataFrame) -> DataFrame:
        """An insert matches columns by position."""
        names = self.workspace.session.read.table(table).columns
        if odd := sorted({*map(str.lower, names)} ^ {*map(str.lower, rows.columns)}):
            raise InputError(
                f"the table {table} has other columns than this run's rows ({', '.join(odd)}); "
                "choose another prefix for --out-tables"
            )
        return rows.select(*map(column_named, names))

    def _check_partitioning(self, table: str) -> None:
        catalog, (key, _) = self.workspace.session.catalog, self.target.partition
        if catalog.tableExists(table):
            keys = [it.name.lower() for it in catalog.listColumns(table) if it.isPartition]
            if keys != [key.lower()]:
                raise InputError(
                    f"the table {table} is not partitioned by {key} alone, so --out-partition "
                    "cannot replace a part of it; choose another prefix for --out-tables"
                )

    def _refuse_existing(self, names: Iterable[str]) -> None:
        target = self.target
        for name in () if target.overwrite or target.append or target.partition else names:
            if self.workspace.session.catalog.tableExists(table := f"{target.out_tables}_{name}"):
                raise InputError(
                    f"the table {table} exists; pass --overwrite to replace it, or --append or "
                    "--out-partition to add to it"
                )


def _has_schema(session: SparkSession, name: str) -> bool:
    try:
        return session.catalog.databaseExists(name)
    except PySparkException:  # as when the catalog itself is unknown
        return False


def _identity(session: SparkSession, name: str) -> tuple[str, ...] | None:
    """The one full name of a table that may be written in several ways; None if there is none."""
    try:
        table = session.catalog.getTable(name)
    except PySparkException:
        return None
    parts = (table.catalog or "", *(table.namespace or ()), table.name)
    return tuple(part.lower() for part in parts)
