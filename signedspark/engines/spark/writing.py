"""Output that only Spark can write: CSV in parts, and catalog tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.workspace import Workspace
from signedspark.errors import InputError
from signedspark.storage.locations import TABLE_PREFIX, spark_path
from signedspark.storage.spreadsheet import escape
from signedspark.tables.frame import Frame

_PREFIX = re.compile(r"((\w+|`[^`]+`)\.){0,2}\w+", re.ASCII)


def write_csv_parts(frame: DataFrame, location: str) -> None:
    """Write a folder of spreadsheet-safe CSV files, each with the header."""
    frame.mapInArrow(_escaped, frame.schema).write.csv(
        spark_path(location),
        header=True,
        escape='"',
        ignoreLeadingWhiteSpace=False,
        ignoreTrailingWhiteSpace=False,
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

    def save(self, tables: Mapping[str, Frame]) -> None:
        self._refuse_existing(tables)
        for name, frame in tables.items():
            # Spark Connect does not know the longer name, "errorifexists".
            writer = SparkFrame.of(frame, self.workspace).table.write
            writer = writer.mode("overwrite" if self.overwrite else "error")
            writer.option("overwriteSchema", "true").saveAsTable(f"{self.prefix}_{name}")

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


def _escaped(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield from escape(pa.Table.from_batches([batch])).to_batches()
