"""Edges from a DataFrame, whether the user's own, a catalog table or Parquet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import (
    DataType,
    DateType,
    DoubleType,
    LongType,
    StringType,
    StructField,
    StructType,
    TimestampNTZType,
    TimestampType,
)

from signedspark.engines.messages import SLICE_BYTES
from signedspark.engines.spark.frame import SparkFrame, numbered
from signedspark.engines.spark.reading import pieces
from signedspark.engines.spark.reading.passing import check_passable
from signedspark.engines.spark.workspace import Workspace, collect
from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.io.reading.batches import Piece, needed_columns, with_id_type
from signedspark.io.reading.columns import Columns, coded_names
from signedspark.io.reading.edges import read_request
from signedspark.io.reading.ends import readings
from signedspark.io.reading.formats.reader import describe
from signedspark.io.reading.formats.tables import columns_of, convert_batches
from signedspark.io.reading.names import names_two_kinds, simplify
from signedspark.io.reading.options import Request
from signedspark.io.reading.sample import SAMPLE_ROWS
from signedspark.io.reading.signs import OTHER_CODE
from signedspark.io.reading.tally import Rows, Tally, bad_row_error, judge, summarize
from signedspark.tables.frame import Frame
from signedspark.tables.streams import in_groups


def read_frame(
    workspace: Workspace, source: str, format: str, frame: DataFrame, request: Request
) -> Rows[Frame]:
    """Check a frame in one pass, and leave converting it to the step that next reads it.

    A frame with bad rows, times or features is converted now instead, into scratch.
    """
    if frame.isStreaming:
        raise InputError(f"{source} is a stream; pass a batch DataFrame")
    if request.keep_columns:
        check_passable(workspace, source, frame)
    plain = numbered(frame)
    columns = _choose_columns(source, plain, frame.columns, request)
    if request.exact_order:
        return _read_in_order(workspace, source, plain, columns, request).held_as(SparkFrame)
    reader, bad_rows = _Reader(source, columns, request), None
    tally = None if request.nodes or coded_names(columns, request) else reader.check(plain)
    if tally is not None and not tally.bad_rows:
        table = reader.lazily(plain, tally)
    else:
        # Only Parquet has rows to number, and renaming columns would hide where they are from.
        origin = ["_metadata.file_path", "_metadata.row_index"] if format == "parquet" else []
        placed = frame.select("*", *origin).toDF(*plain.columns, *("file", "row")[: len(origin)])
        table, tally, bad_rows = reader.into_scratch(workspace, placed)
    warnings = [*columns.warnings, *judge(source, tally, request)]
    warnings += pieces.compare_cases(source, table.select("src", "dst").table, tally)
    form = describe(source, format, columns)
    time = form["positions"].get("time")
    if time and pieces.WERE_DATES in frame.schema[time - 1].metadata:
        tally = tally._replace(time_forms=frozenset({"dates"}))
    report = summarize(source, [form], tally, request)
    return Rows(table, report, warnings, bad_rows)


def _choose_columns(source: str, frame: DataFrame, names: list[str], request: Request) -> Columns:
    """Looking at rows may recompute the user's whole lineage, so it is done only if names fail."""
    options = request.options
    given = None not in (options.src, options.dst)
    two_kinds = given and names_two_kinds(str(options.src), str(options.dst))
    has_ends = (given or len(readings(names)) == 1) and not two_kinds
    has_sign = options.sign is not None or "sign" in map(simplify, names) or len(names) == 2
    by_name = has_ends and (has_sign or request.signs == "ignored")
    has_context = request.nodes or request.features or request.time is not None
    dated = (
        isinstance(it.dataType, DateType | TimestampType | TimestampNTZType) for it in frame.schema
    )
    head = [pa.array([], pa.date32() if it else pa.string()) for it in dated]
    if names and (not by_name or (has_context and not request.to_score)):
        texts = frame.select([F.col(name).cast("string").alias(name) for name in frame.columns])
        head = collect(texts.limit(SAMPLE_ROWS)).columns
    return columns_of(source, pa.Table.from_arrays(head, names), request)


@dataclass(frozen=True)
class _Reader:
    """Runs the local reader on the executors, on a frame whose columns are named by position."""

    source: str
    columns: Columns
    request: Request

    def check(self, frame: DataFrame) -> Tally:
        """What the ends and the signs hold."""
        bare = replace(self, columns=self.columns._replace(kept=()))
        schema = pa.schema({"note": pa.string()})
        notes = pieces.read_notes(bare._read(frame).map_partitions(bare._count, schema).table)
        return reduce(Tally.plus, (note.tally for note in notes), Tally())

    def lazily(self, frame: DataFrame, tally: Tally) -> Frame:
        """The rows of a frame that :meth:`check` found to have no bad ones."""
        ids: DataType = StringType() if tally.text_ids else LongType()
        types = {"src": ids, "dst": ids} | (
            {} if self.request.to_score else {"weight": DoubleType()}
        )
        types |= {name: frame.schema[at].dataType for at, name in self.columns.kept}
        schema = StructType([StructField(*column) for column in types.items()])
        return self._read(frame).map_partitions(partial(self._edges, tally), schema)

    def into_scratch(
        self, workspace: Workspace, frame: DataFrame
    ) -> tuple[Frame, Tally, Frame | None]:
        """The good rows, their tally, and any bad rows."""
        coded, kept = coded_names(self.columns, self.request), self.columns.kept
        schema = pieces.schema(coded, [frame.schema[at].dataType for at, _ in kept])
        saved = workspace.save(self._read(frame).map_partitions(self._emit, schema).table, "rows")
        notes = pieces.read_notes(saved)
        tally = reduce(Tally.plus, (note.tally for note in notes), Tally())
        if tally.bad_rows and not self.request.options.skip_bad_rows:
            bad = [note.first_bad for note in notes if note.first_bad]
            raise bad_row_error(min(bad, key=lambda row: (row["file"], row["line"] or 0)), "row")
        table = pieces.edges_of(saved, tally, [*coded, *(name for _, name in kept)], self.request)
        bad_rows = SparkFrame(pieces.bad_rows_of(saved, {})) if tally.bad_rows else None
        return SparkFrame(table), tally, bad_rows

    @property
    def _wanted(self) -> list[int]:
        needed = needed_columns(self.columns, self.request)
        return list(dict.fromkeys([*needed, *(at for at, _ in self.columns.kept)]))

    def _read(self, frame: DataFrame) -> SparkFrame:
        origin = frame.columns[len(self.columns.names) :]
        return SparkFrame(frame.select(*(frame.columns[at] for at in self._wanted), *origin))

    # The rest runs on executors.

    def _convert(self, tables: Iterable[pa.Table]) -> Iterator[Piece]:
        for table in in_groups(tables, size=SLICE_BYTES):
            for batch in table.combine_chunks().to_batches():
                cells = dict(zip(self._wanted, batch.columns, strict=False))
                for piece in convert_batches(self.source, [cells], self.columns, self.request):
                    yield piece._replace(bad_rows=_place(piece.bad_rows, batch))

    def _count(self, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
        tally = reduce(Tally.plus, (piece.tally for piece in self._convert(tables)), Tally())
        yield pa.table({"note": [pieces.Note("", tally, None).as_json()]})

    def _edges(self, checked: Tally, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
        """Each pass computes the frame anew, so refuse rows that the check did not allow."""
        # A new sign value among 0, 1 and 2 would make it unclear which one means negative.
        any_code = OTHER_CODE in checked.codes or self.request.options.maps_signs
        for table, _, tally in self._convert(tables):
            new_code = not any_code and tally.codes - checked.codes - {OTHER_CODE}
            if tally.bad_rows or new_code or (tally.text_ids and not checked.text_ids):
                raise InputError(
                    f"{self.source} changed between two passes, and now has a row that the first "
                    "pass did not allow, such as one with no id; write it to Parquet or a table, "
                    "and pass that"
                )
            yield with_id_type(table, pa.string()) if checked.text_ids else table

    def _emit(self, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
        batches = pieces.emit((("", piece) for piece in self._convert(tables)), self.request)
        return (pa.Table.from_batches([batch]) for batch in batches)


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
    return rows.held_as(workspace.upload)._replace(report=rows.report | {"source": source})
