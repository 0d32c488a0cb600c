"""Read edges into a DataFrame: on the executors if the input splits, else on the driver."""

from __future__ import annotations

import os
from functools import partial
from typing import Any

from pyspark.errors import PySparkException
from pyspark.sql import DataFrame

from signedspark.engines.spark.failures import first_line
from signedspark.engines.spark.reading.files import (
    NoConnectorError,
    NotSplittableError,
    for_tasks,
    list_with_spark,
    naming_spark_damage,
    parquet_frame,
)
from signedspark.engines.spark.reading.frames import read_frame, uploaded
from signedspark.engines.spark.reading.lines import read_lines
from signedspark.engines.spark.workspace import Workspace
from signedspark.errors import InputError
from signedspark.io.locations import TABLE_PREFIX, is_object_store, local_path, spark_pattern
from signedspark.io.reading import limits
from signedspark.io.reading.compression import plain_size
from signedspark.io.reading.edges import brief, read_delta_table, read_listing, read_request
from signedspark.io.reading.formats.detect import binary_format
from signedspark.io.reading.kinds import read_settled
from signedspark.io.reading.lakes import DeltaTableError, delta_size
from signedspark.io.reading.listing import Listing, list_files
from signedspark.io.reading.options import Request
from signedspark.io.reading.sources import is_from
from signedspark.io.reading.tally import Rows
from signedspark.tables.frame import Frame


def read_edges(workspace: Workspace, source: Any, request: Request) -> Rows[Frame]:
    """The rows, report and refusals of :func:`signedspark.io.reading.edges.read_edges`, on Spark.

    The source may also be a DataFrame, a GraphFrame, ``table:catalog.schema.name``, a Delta
    folder, or a URI of any file system that the session is set up for. Rows have no order.
    """
    return read_settled(partial(_read, workspace, source), request)


def _read(workspace: Workspace, source: Any, request: Request) -> Rows[Frame]:
    if isinstance(source, str | os.PathLike):
        return _read_location(workspace, os.fspath(source), request)
    if is_from(source, "graphframes"):
        frame = source.vertices if request.nodes else source.edges
        return read_frame(workspace, "the GraphFrame", "GraphFrame", frame, request)
    if is_from(source, "pyspark"):
        frame = source.to_spark() if hasattr(type(source), "to_spark") else source
        if hasattr(type(frame), "mapInArrow"):
            return read_frame(workspace, "the DataFrame", "Spark DataFrame", frame, request)
    return uploaded(workspace, read_request(source, request))


def _read_location(workspace: Workspace, source: str, request: Request) -> Rows:
    if source.startswith(TABLE_PREFIX):
        return read_frame(workspace, source, "catalog table", _table(workspace, source), request)
    try:
        if local_path(source) is None:
            listing, heads = list_with_spark(workspace.session, source)
        else:
            listing = list_files(source)
            heads = listing.files
    except NoConnectorError:
        if not is_object_store(source):
            raise
        listing = list_files(source)
        size = sum(map(plain_size, listing.files))
        return _read_on_driver(workspace, source, listing, request, size, "Spark cannot reach it")
    except DeltaTableError:
        return _read_delta(workspace, source, request)

    size = sum(map(plain_size, heads))
    is_parquet = all(binary_format(file) == "parquet" for file in heads if file.size)
    # Other columns of Parquet keep their Spark types only if Spark reads them.
    small = size <= limits.SMALL_BYTES and not (is_parquet and request.keep_columns)
    try:
        if not small and not request.exact_order:
            with naming_spark_damage(source):
                if is_parquet:
                    frame, nanoseconds = parquet_frame(
                        workspace.session, source, listing.files, keep_types=request.keep_columns
                    )
                    files = for_tasks(workspace, listing.files, frame)
                    rows = read_frame(
                        workspace, source, "parquet", frame, request, files, nanoseconds
                    )
                    rows.report["files"] = len(listing.files)
                else:
                    rows = read_lines(workspace, source, heads, request, size)
            return rows._replace(warnings=rows.warnings + brief([], listing.passed_over))
    except NotSplittableError as cause:
        return _read_on_driver(workspace, source, listing, request, size, str(cause))
    return _read_on_driver(workspace, source, listing, request, size, "it is to be put in order")


def _read_on_driver(
    workspace: Workspace, source: str, listing: Listing, request: Request, size: int, cause: str
) -> Rows:
    if size > limits.MAX_HANDOVER_BYTES:
        raise InputError(
            f"{source} must be read on the driver, because {cause}, and that is limited to "
            f"{limits.in_words(limits.MAX_HANDOVER_BYTES)}; convert it to Parquet, or to UTF-8 "
            "text with one edge a line, plain or gzipped"
        )
    return uploaded(workspace, read_listing(source, listing, request))


def _table(workspace: Workspace, source: str) -> DataFrame:
    try:
        frame = workspace.session.read.table(source.removeprefix(TABLE_PREFIX))
        _ = frame.schema  # Spark Connect looks the table up only now.
    except PySparkException as error:
        raise InputError(f"{source} cannot be read: {first_line(error)}") from None
    return frame


def _read_delta(workspace: Workspace, source: str, request: Request) -> Rows:
    try:
        frame = workspace.session.read.format("delta").load(spark_pattern(source))
        _ = frame.schema
    except Exception as error:  # Classic Spark raises a bare Java error for a missing format.
        if (size := delta_size(source)) is not None and size <= limits.MAX_HANDOVER_BYTES:
            return uploaded(workspace, read_delta_table(source, request))
        raise InputError(
            f"{source} is a Delta table that this Spark cannot open ({first_line(error)}); set "
            "the session up for Delta Lake, or install signedspark with the extra `delta`"
        ) from None
    return read_frame(workspace, source, "delta", frame, request)
