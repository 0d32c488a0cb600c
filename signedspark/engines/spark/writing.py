"""Output that only Spark can write: CSV in parts, and catalog tables."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa
from pyspark.errors import PySparkException
from pyspark.sql import DataFrame, SparkSession

from signedspark.errors import InputError
from signedspark.storage.locations import TABLE_PREFIX, spark_path
from signedspark.storage.spreadsheet import escape

TABLES = {
    "select": ("plan", "queries"),
    "predict": ("predictions",),
    "evaluate": ("predictions",),
    "suggest": ("queries",),
    "fit": ("nodes",),
    "score": ("predictions",),
    "cluster": ("clusters", "violations", "certificate"),
    "online": ("predictions", "curve"),
    "generate": ("edges",),
}
"""The tables that a command always gives."""
_OPTIONAL_TABLES = {"evaluate": ("plan",), "fit": ("labels",)}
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


def check_tables(
    session: SparkSession, prefix: Any, command: str, *, overwrite: bool, inputs: Sequence[Any]
) -> None:
    """Refuse, before any work, a prefix under which a command's tables could not be saved."""
    if not isinstance(prefix, str) or not _PREFIX.fullmatch(prefix):
        raise InputError(
            f"--out-tables {prefix!r} is not the start of a table's name; write it as name, "
            "schema.name or catalog.schema.name, in letters, digits and underscores"
        )
    schema = prefix.rpartition(".")[0]
    if schema and not _has_schema(session, schema):
        raise InputError(f"--out-tables {prefix}: there is no schema {schema}; create it first")

    certain = TABLES.get(command, ())
    texts = (source for source in inputs if isinstance(source, str))
    read = [text.removeprefix(TABLE_PREFIX) for text in texts if text.startswith(TABLE_PREFIX)]
    sources = {_identity(session, name) for name in read} - {None}
    for table in (*certain, *_OPTIONAL_TABLES.get(command, ())) if sources else ():
        if _identity(session, f"{prefix}_{table}") in sources:
            raise InputError(
                f"the table {prefix}_{table} is an input, and `{command}` could replace it; "
                "choose another prefix for --out-tables"
            )
    if not overwrite:
        _refuse_existing(session, [f"{prefix}_{table}" for table in certain])


def save_tables(frames: Mapping[str, DataFrame], prefix: str, *, overwrite: bool) -> None:
    """Save each frame as the catalog table ``PREFIX_name``; none if one is in the way."""
    named = {f"{prefix}_{name}": frame for name, frame in frames.items()}
    if named and not overwrite:
        _refuse_existing(next(iter(named.values())).sparkSession, named)
    for name, frame in named.items():
        # Spark Connect does not know the longer name, "errorifexists".
        writer = frame.write.mode("overwrite" if overwrite else "error")
        writer.option("overwriteSchema", "true").saveAsTable(name)


def _refuse_existing(session: SparkSession, names: Iterable[str]) -> None:
    for name in names:
        if session.catalog.tableExists(name):
            raise InputError(f"the table {name} exists; pass --overwrite to replace it")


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
