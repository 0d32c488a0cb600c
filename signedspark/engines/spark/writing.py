"""Output that only Spark can write: CSV in parts, and catalog tables."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.workspace import Workspace
from signedspark.errors import InputError
from signedspark.io.locations import TABLE_PREFIX, on_databricks, spark_path, spark_pattern
from signedspark.io.spreadsheet import write_csv
from signedspark.tables.counts import check_rows
from signedspark.tables.frame import Frame

_FORMAT = "spark.sql.sources.default"
_REFUSED_BY_DELTA = re.compile(r"[ ,;{}()\n\t=]")
_PREFIX = re.compile(r"((\w+|`[^`]+`)\.){0,2}\w+", re.ASCII)


def write_csv_parts(frame: SparkFrame, location: str) -> None:
    """Write a folder of CSV files, each with the header. The text is the driver's own writer's."""
    text = frame.table.mapInArrow(_as_text, "text string")
    text.write.option("maxRecordsPerFile", 0).text(spark_path(location))
    reader = frame.table.sparkSession.read.options(header=True, multiLine=True, escape='"')
    written = reader.schema("first string").csv(spark_pattern(location))
    check_rows(frame.count(), written.count(), f"Spark wrote {location}, which holds")


def in_utc(table: pa.Table) -> pa.Table:
    """Spark keeps no zone with an instant, and hands it over in the session's or in UTC."""
    zoned = (pa.types.is_timestamp(field.type) and field.type.tz for field in table.schema)
    fields = zip(table.schema, zoned, strict=True)
    return table.cast(
        pa.schema(f.with_type(pa.timestamp("us", "UTC")) if z else f for f, z in fields)
    )


@dataclass
class SparkCatalog:
    """A :class:`signedspark.engines.protocol.Catalog`, whose tables are named ``PREFIX_name``."""

    workspace: Workspace
    prefix: str
    overwrite: bool

    def check(
        self, certain: Sequence[str], possible: Sequence[str], inputs: Sequence[object]
    ) -> None:
        session, prefix = self.workspace.session, self.prefix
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
            # Spark Connect does not know the longer name, "errorifexists".
            writer = SparkFrame.of(frame, self.workspace).table.write
            writer = writer.mode("overwrite" if self.overwrite else "error")
            writer.option("overwriteSchema", "true").saveAsTable(table := f"{self.prefix}_{name}")
            saved = self.workspace.session.read.table(table).count()
            check_rows(frame.count(), saved, f"the table {table} holds")

    def _refuse_existing(self, names: Iterable[str]) -> None:
        for name in () if self.overwrite else names:
            if self.workspace.session.catalog.tableExists(table := f"{self.prefix}_{name}"):
                raise InputError(f"the table {table} exists; pass --overwrite to replace it")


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


def _as_text(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for number, batch in enumerate(filter(len, batches)):
        write_csv(in_utc(pa.Table.from_batches([batch])), text := io.BytesIO(), header=number == 0)
        yield pa.record_batch([pa.array([text.getvalue()[:-1].decode()])], ["text"])
