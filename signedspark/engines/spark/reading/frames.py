"""Edges from a DataFrame, whether the user's own, a catalog table or Parquet."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import partial, reduce

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import IntegralType, NumericType, StringType

from signedspark.engines.spark.reading import pieces
from signedspark.engines.spark.reading.passing import check_passable
from signedspark.engines.spark.workspace import Workspace, collect
from signedspark.errors import InputError
from signedspark.reading import limits
from signedspark.reading.batches import Piece, has_weight, needed_columns
from signedspark.reading.columns import Columns
from signedspark.reading.edges import read_request
from signedspark.reading.formats.reader import describe
from signedspark.reading.formats.tables import columns_of, convert_batches
from signedspark.reading.ids import REWRITTEN
from signedspark.reading.names import named_ends, simplify
from signedspark.reading.options import Request
from signedspark.reading.sample import SAMPLE_ROWS
from signedspark.reading.signs import OTHER_CODE
from signedspark.reading.tally import Rows, Tally, bad_row_error, judge, summarize


def read_frame(
    workspace: Workspace, source: str, format: str, frame: DataFrame, request: Request
) -> Rows:
    """Check a frame in one pass and leave it lazy; if it needs converting, do that into scratch."""
    if frame.isStreaming:
        raise InputError(f"{source} is a stream; pass a batch DataFrame")
    if request.keep_columns:
        check_passable(workspace, source, frame)
    names = frame.columns
    # Positions serve as names from here on, since the user's may hold dots or repeat.
    numbered = frame.toDF(*map(_at, range(len(names))))
    columns = _choose_columns(source, numbered, names, request)
    if request.time is not None:
        return _read_in_time(workspace, source, numbered, columns, request)
    tally, bad_rows = _check_in_sql(numbered, columns, request), None
    if tally is not None:
        table = _select(numbered, columns, tally, request)
    else:
        # Only Parquet has rows to number, and renaming columns would hide where they are from.
        origin = ["_metadata.file_path", "_metadata.row_index"] if format == "parquet" else []
        placed = frame.select("*", *origin)
        placed = placed.toDF(*numbered.columns, *("file", "row")[: len(origin)])
        table, tally, bad_rows = _convert_in_python(workspace, source, placed, columns, request)
    warnings = [*columns.warnings, *judge(source, tally, request)]
    return Rows(
        table, summarize(source, [describe(source, format, columns)], tally), warnings, bad_rows
    )


def _at(position: int) -> str:
    return f"column_{position}"


def _choose_columns(source: str, frame: DataFrame, names: list[str], request: Request) -> Columns:
    """Looking at rows may recompute the user's whole lineage, so it is done only if names fail."""
    options = request.options
    has_ends = None not in named_ends(names) or None not in (options.src, options.dst)
    has_sign = options.sign is not None or "sign" in map(simplify, names) or len(names) == 2
    head = [pa.array([], pa.string())] * len(names)
    if names and not (has_ends and (has_sign or request.signs == "ignored")):
        texts = frame.select([F.col(name).cast("string").alias(name) for name in frame.columns])
        head = collect(texts.limit(SAMPLE_ROWS)).columns
    return columns_of(source, pa.Table.from_arrays(head, names), request)


def _signs(columns: Columns, request: Request) -> str | None:
    return None if columns.sign is None or request.signs == "ignored" else _at(columns.sign)


def _check_in_sql(frame: DataFrame, columns: Columns, request: Request) -> Tally | None:
    """The tally of a frame whose ids and signs are usable as they are; None for any other."""
    kinds = {field.name: field.dataType for field in frame.schema}
    ends, sign = [_at(columns.src), _at(columns.dst)], _signs(columns, request)
    if not all(isinstance(kinds[end], IntegralType | StringType) for end in ends):
        return None
    if sign and (request.options.maps_signs or not isinstance(kinds[sign], NumericType)):
        return None
    texts = [end for end in ends if isinstance(kinds[end], StringType)]
    weight = (
        F.nanvl(F.col(sign).cast("double"), F.lit(None)) if sign else F.lit(None).cast("double")
    )
    unusual = [F.col(end).isNull() for end in ends] + [F.abs(weight) == float("inf")]
    unusual += [(F.col(end) == "") | (F.octet_length(end) != F.length(end)) for end in texts]
    named = [F.expr(f"NOT (CAST(try_cast({e} AS BIGINT) AS STRING) <=> {e})") for e in texts]
    rewritten = [F.when(F.col(end).rlike(REWRITTEN), F.col(end)) for end in texts]
    found = frame.agg(
        F.count("*").alias("rows"),
        _count(*unusual).alias("unusual"),
        _count(*named).alias("named"),
        _count(weight > 0).alias("positive"),
        _count(weight < 0).alias("negative"),
        # An aggregate of text would take the whole pass off Spark's compiled path.
        _count(*(example.isNotNull() for example in rewritten)).alias("rewritten"),
        *(_count(weight == code).alias(f"code_{code}") for code in range(3)),
    ).collect()[0]
    if found.unusual:
        return None
    codes = {code for code in range(3) if found[f"code_{code}"]}
    if found.positive + found.negative > found.code_1 + found.code_2:
        codes.add(OTHER_CODE)
    example = frame.agg(F.min(F.coalesce(*rewritten))).collect()[0][0] if found.rewritten else ""
    return Tally(
        rows=found.rows,
        positive=found.positive,
        negative=found.negative,
        text_ids=found.named,
        rewritten_id=example,
        codes=frozenset(codes),
    )


def _count(*conditions: Column) -> Column:
    """The number of rows that meet any of the conditions."""
    return F.count(F.when(reduce(lambda a, b: a | b, conditions, F.lit(False)), 1))


def _select(frame: DataFrame, columns: Columns, tally: Tally, request: Request) -> DataFrame:
    kind = "string" if tally.text_ids else "long"
    chosen = [
        F.col(_at(at)).cast(kind).alias(end)
        for end, at in (("src", columns.src), ("dst", columns.dst))
    ]
    if has_weight(request):
        weight = F.lit(0.0)
        if sign := _signs(columns, request):
            weight = F.coalesce(F.nanvl(F.col(sign).cast("double"), weight), weight)
        chosen.append(weight.alias("weight"))
    return frame.select(*chosen, *(F.col(_at(at)).alias(name) for at, name in columns.kept))


def _convert_in_python(
    workspace: Workspace, source: str, frame: DataFrame, columns: Columns, request: Request
) -> tuple[DataFrame, Tally, DataFrame | None]:
    kept = [frame.schema[_at(at)].dataType for at, _ in columns.kept]
    wanted = {*needed_columns(columns, request), *(at for at, _ in columns.kept)}
    origin = [name for name in ("file", "row") if name in frame.columns]
    convert = partial(_convert, source, columns, request)
    converted = frame.select(*map(_at, wanted), *origin).mapInArrow(convert, pieces.schema(kept))
    saved = workspace.save(converted, "rows")
    notes = pieces.read_notes(saved)
    tally = reduce(Tally.plus, (note.tally for note in notes), Tally())
    if tally.bad_rows and not request.options.skip_bad_rows:
        bad = [note.first_bad for note in notes if note.first_bad]
        raise bad_row_error(min(bad, key=lambda row: (row["file"], row["line"] or 0)), "row")
    table = pieces.edges_of(saved, tally, [name for _, name in columns.kept], request)
    return table, tally, pieces.bad_rows_of(saved, {}) if tally.bad_rows else None


def _convert(
    source: str, columns: Columns, request: Request, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    def converted() -> Iterator[tuple[str, Piece]]:
        for batch in batches:
            names = batch.schema.names
            cells = {at: batch[_at(at)] for at in range(len(columns.names)) if _at(at) in names}
            for piece in convert_batches(source, [cells], columns, request):
                yield "", piece._replace(bad_rows=_place(piece.bad_rows, batch))

    return pieces.emit(converted(), request)


def _place(bad: pa.Table, batch: pa.RecordBatch) -> pa.Table:
    """Give bad rows their file and row number; a DataFrame's rows have neither."""
    if "row" not in batch.schema.names:
        return bad.set_column(1, "line", pa.nulls(len(bad), pa.int64()))
    at = bad["line"].to_numpy() - 1
    bad = bad.set_column(0, "file", batch["file"].take(at).cast(pa.string()))
    return bad.set_column(1, "line", pa.array(batch["row"].to_numpy()[at] + 1))


def _read_in_time(
    workspace: Workspace, source: str, frame: DataFrame, columns: Columns, request: Request
) -> Rows:
    """Times serve only learners on the driver, so the driver reads them."""
    if frame.limit(limits.MAX_TIMED_ROWS + 1).count() > limits.MAX_TIMED_ROWS:
        raise InputError(
            f"{source} has more than the {limits.MAX_TIMED_ROWS:,} rows that the driver puts in "
            "order of time; pass a part of it"
        )
    rows = read_request(collect(frame).rename_columns(list(columns.names)), request)
    return rows.held_as(workspace.upload)._replace(report=rows.report | {"source": source})
