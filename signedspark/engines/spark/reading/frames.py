"""Edges from a DataFrame, whether the user's own, a catalog table or Parquet."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import (
    DateType,
    TimestampNTZType,
    TimestampType,
)

from signedspark.engines.messages import SLICE_BYTES
from signedspark.engines.spark.frame import SparkFrame, numbered
from signedspark.engines.spark.reading.passing import check_passable
from signedspark.engines.spark.reading.pieces import Scan
from signedspark.engines.spark.settings import temporarily
from signedspark.engines.spark.splits import ParquetFiles
from signedspark.engines.spark.workspace import Workspace, collect
from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.io.reading.batches import Piece, needed_columns
from signedspark.io.reading.columns import Columns, coded_names
from signedspark.io.reading.edges import read_request
from signedspark.io.reading.ends import readings
from signedspark.io.reading.formats.reader import describe
from signedspark.io.reading.formats.tables import columns_of, convert_batches
from signedspark.io.reading.names import names_two_kinds, simplify
from signedspark.io.reading.options import Request
from signedspark.io.reading.sample import SAMPLE_ROWS
from signedspark.io.reading.tally import Rows, bad_row_error, judge, summarize
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.streams import in_groups

_NO_BYTE_LIMIT = {"spark.sql.execution.arrow.maxBytesPerBatch": str(2**31 - 1)}
"""Under any lower limit, Spark 4 measures its batch after every row, which doubles a scan's time.

Its limit on rows is enough for ids, signs and features.
"""
_STORED_FORMATS = ("parquet", "delta", "catalog table")  # A DataFrame may hold the user's own UDFs.


def read_frame(
    workspace: Workspace,
    source: str,
    format: str,
    frame: DataFrame,
    request: Request,
    files: ParquetFiles | None = None,
    nanoseconds: Collection[str] = (),
) -> Rows[Frame]:
    """Check, convert and store a frame in one pass, which is all that is ever made of it.

    Tasks read its ``files`` themselves, if it has any. The columns of ``nanoseconds`` are
    timestamps that Spark holds as integers.
    """
    if frame.isStreaming:
        raise InputError(f"{source} is a stream; pass a batch DataFrame")
    if request.keep_columns:
        check_passable(workspace, source, frame)
    plain, fine = numbered(frame), {frame.columns.index(name) for name in nanoseconds}
    columns = _choose_columns(source, plain, frame.columns, fine, request)
    if request.exact_order:
        return _read_in_order(workspace, source, plain, columns, request)
    reader = _Reader(source, columns, fine, request)
    is_narrow = not columns.kept and format in _STORED_FORMATS
    with temporarily(workspace.session, _NO_BYTE_LIMIT if is_narrow and not files else {}):
        scan = reader.scan(workspace, SparkFrame(plain, files=files))
    if scan.tally.bad_rows and format == "parquet":
        # Only Parquet has rows to number, which is too slow to do unless one is bad.
        scan.stored.discard()
        placed = frame.select("*", "_metadata.file_path", "_metadata.row_index")
        scan = reader.scan(workspace, SparkFrame(placed.toDF(*plain.columns, "file", "row")))
    if scan.tally.bad_rows and not request.options.skip_bad_rows:
        bad = [note.first_bad for note in scan.notes if note.first_bad]
        raise bad_row_error(
            min(bad, key=lambda row: (row["file"], row["line"] or 0)), scan.tally, "row"
        )
    warnings = [*columns.warnings, *judge(source, scan.tally, request), *scan.case_warnings(source)]
    report = summarize(source, [describe(source, format, columns)], scan.tally, request)
    return Rows(scan.edges(), report, warnings, scan.bad_rows({}))


def uploaded(workspace: Workspace, rows: Rows[pa.Table]) -> Rows[Frame]:
    """Rows that the driver has read, for the executors."""
    return rows.held_as(lambda table: SparkFrame.of(ArrowFrame(table), workspace))


def _choose_columns(
    source: str, frame: DataFrame, names: list[str], nanoseconds: Collection[int], request: Request
) -> Columns:
    """Looking at rows may recompute the user's whole lineage, so it is done only if names fail."""
    options = request.options
    given = None not in (options.src, options.dst)
    two_kinds = given and names_two_kinds(str(options.src), str(options.dst))
    has_ends = (given or len(readings(names)) == 1) and not two_kinds
    has_sign = options.sign is not None or "sign" in map(simplify, names) or len(names) == 2
    by_name = has_ends and (has_sign or request.signs == "ignored")
    has_context = request.nodes or request.weighted or request.features or request.time is not None
    dated = (
        at in nanoseconds or isinstance(it.dataType, DateType | TimestampType | TimestampNTZType)
        for at, it in enumerate(frame.schema)
    )
    head = [pa.array([], pa.date32() if it else pa.string()) for it in dated]
    if names and (not by_name or (has_context and not request.to_score)):
        texts = frame.select([F.col(name).cast("string").alias(name) for name in frame.columns])
        head = collect(texts.limit(SAMPLE_ROWS)).columns
        for at in nanoseconds:
            head[at] = head[at].cast(pa.int64()).cast(pa.timestamp("ns"))
    return columns_of(source, pa.Table.from_arrays(head, names), request)


@dataclass(frozen=True)
class _Reader:
    """Runs the local reader on the executors, on a frame whose columns are named by position."""

    source: str
    columns: Columns
    nanoseconds: Collection[int]
    request: Request

    def scan(self, workspace: Workspace, frame: SparkFrame) -> Scan:
        origin = frame.columns[len(self.columns.names) :]
        cells = frame.select(*(frame.columns[at] for at in self._wanted), *origin)
        coded = coded_names(self.columns, self.request)
        kept = {name: frame.schema[at].dataType for at, name in self.columns.kept}
        return Scan.of(workspace, cells, self._convert, self.request, coded, kept)

    @property
    def _wanted(self) -> list[int]:
        needed = needed_columns(self.columns, self.request)
        return list(dict.fromkeys([*needed, *(at for at, _ in self.columns.kept)]))

    def _convert(self, tables: Iterable[pa.Table]) -> Iterator[tuple[str, Piece]]:
        for table in in_groups(tables, size=SLICE_BYTES):
            for batch in table.combine_chunks().to_batches():
                cells = {
                    at: column.cast(pa.timestamp("ns")) if at in self.nanoseconds else column
                    for at, column in zip(self._wanted, batch.columns, strict=False)
                }
                for piece in convert_batches(self.source, [cells], self.columns, self.request):
                    yield "", piece._replace(bad_rows=_place(piece.bad_rows, batch))


def _place(bad: pa.Table, batch: pa.RecordBatch) -> pa.Table:
    """Give bad rows their file and row number; a DataFrame's rows have neither."""
    if "row" not in batch.schema.names:
        return bad.set_column(1, "line", pa.nulls(len(bad), pa.int64()))
    at = bad["line"].to_numpy() - 1
    bad = bad.set_column(0, "file", batch["file"].take(at).cast(pa.string()))
    return bad.set_column(1, "line", pa.array(batch["row"].to_numpy()[at] + 1))


def _read_in_order(
    workspace: Workspace, source: str, frame: DataFrame, columns: Columns, request: Request
) -> Rows:
    """The order of rows serves only learners on the driver, so the driver reads them."""
    if frame.limit(limits.MAX_TIMED_ROWS + 1).count() > limits.MAX_TIMED_ROWS:
        raise InputError(
            f"{source} has more than the {limits.MAX_TIMED_ROWS:,} rows that the driver puts in "
            "order of time; pass a part of it"
        )
    rows = read_request(collect(frame).rename_columns(list(columns.names)), request)
    return uploaded(workspace, rows._replace(report=rows.report | {"source": source}))
