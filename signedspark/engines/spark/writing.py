"""Output that only Spark can write: CSV in parts, and catalog tables."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import pyarrow as pa
from pyspark.sql import DataFrame

from signedspark.engines.spark.storage import spark_path
from signedspark.errors import InputError
from signedspark.io.spreadsheet import escape


def write_csv_parts(frame: DataFrame, location: str) -> None:
    """Write a folder of spreadsheet-safe CSV files, each with the header."""
    frame.mapInArrow(_escaped, frame.schema).write.csv(
        spark_path(location),
        header=True,
        escape='"',
        ignoreLeadingWhiteSpace=False,
        ignoreTrailingWhiteSpace=False,
    )


def save_tables(frames: Mapping[str, DataFrame], prefix: str, *, overwrite: bool) -> None:
    """Save each frame as the catalog table ``PREFIX_name``; none if one is in the way."""
    named = {f"{prefix}_{name}": frame for name, frame in frames.items()}
    for name, frame in named.items():
        if not overwrite and frame.sparkSession.catalog.tableExists(name):
            raise InputError(f"the table {name} exists; pass --overwrite to replace it")
    for name, frame in named.items():
        writer = frame.write.mode("overwrite" if overwrite else "errorifexists")
        writer.option("overwriteSchema", "true").saveAsTable(name)


def _escaped(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield from escape(pa.Table.from_batches([batch])).to_batches()
