"""CSV in parts, for a table that is too large for the driver."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator

import pyarrow as pa

from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.pickling import portable
from signedspark.io.locations import spark_path, spark_pattern
from signedspark.io.spreadsheet import write_csv
from signedspark.tables.counts import check_rows


def write_csv_parts(frame: SparkFrame, location: str) -> None:
    """Write a folder of CSV files, each with the header. The text is the driver's own writer's."""
    text = frame.table.mapInArrow(portable(_as_text), "text string")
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


def _as_text(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for number, batch in enumerate(filter(len, batches)):
        write_csv(in_utc(pa.Table.from_batches([batch])), text := io.BytesIO(), header=number == 0)
        yield pa.record_batch([pa.array([text.getvalue()[:-1].decode()])], ["text"])
