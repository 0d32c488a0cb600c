"""Edges from a DataFrame, whether the user's own, a catalog table or Parquet."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Iterator
from functools import partial, reduce
from typing import NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import (
    DateType,
    DoubleType,
    IntegralType,
    NumericType,
    StringType,
    TimestampNTZType,
    TimestampType,
)

from signedspark.engines.spark.failures import CHANGED
from signedspark.engines.spark.reading import pieces
from signedspark.engines.spark.reading.passing import check_passable
from signedspark.engines.spark.workspace import Workspace, collect
from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.io.reading.batches import Piece, needed_columns
from signedspark.io.reading.columns import Columns, coded_names
from signedspark.io.reading.edges import read_request
from signedspark.io.reading.ends import readings
from signedspark.io.reading.formats.reader import describe
from signedspark.io.reading.formats.tables import columns_of, convert_batches
from signedspark.io.reading.ids import REWRITTEN
from signedspark.io.reading.names import names_two_kinds, simplify
from signedspark.io.reading.options import Request
from signedspark.io.reading.rules import sign_rule
from signedspark.io.reading.sample import SAMPLE_ROWS
from signedspark.io.reading.signs import OTHER_CODE
from signedspark.io.reading.tally import Rows, Tally, bad_row_error, judge, summarize
from signedspark.tables.ids import PLAIN_INTEGER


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
    if request.exact_order:
        return _read_in_order(workspace, source, numbered, columns, request)
    sql, bad_rows = _in_sql(numbered, columns, request), None
    if sql is not None and (tally := _check(numbered, sql, columns)) is not None:
        table = _select(source, numbered, sql, columns, tally, request)
    else:
        # Only Parquet has rows to number, and renaming columns would hide where they are from.
        origin = ["_metadata.file_path", "_metadata.row_index"] if format == "parquet" else []
        placed = frame.select("*", *origin)
        placed = placed.toDF(*numbered.columns, *("file", "row")[: len(origin)])
        table, tally, bad_rows = _convert_in_python(workspace, source, placed, columns, request)
    warnings = [*columns.warnings, *judge(source, tally, request)]
    warnings += pieces.compare_cases(source, table, tally)
    return Rows(
        table,
        summarize(source, [describe(source, format, columns)], tally, request),
        warnings,
        bad_rows,
    )


def _at(position: int) -> str:
    return f"column_{position}"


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


class _Sql(NamedTuple):
    """The local reader's work as expressions, for ids and signs that are usable as they are."""

    texts: list[str]  # The ends that are strings.
    number: Column  # The sign column, less the one against it; null where missing.
    weight: Column  # Null where unknown.
    uncovered: Column
    unusual: Column  # A row that needs converting, or is bad.
    named: Column  # A row with an id that is not a plain integer.


def _in_sql(frame: DataFrame, columns: Columns, request: Request) -> _Sql | None:
    if coded_names(columns, request):
        return None
    kinds = {field.name: field.dataType for field in frame.schema}
    ends, rule = [_at(columns.src), _at(columns.dst)], sign_rule(request.options)
    signs = () if request.signs == "ignored" else (columns.sign, columns.against)
    sides = [_at(at) for at in signs if at is not None]
    # Python compares floats and decimals as they are written, and not as they widen.
    usable = IntegralType | DoubleType if rule.cases or len(sides) > 1 else NumericType
    if not all(isinstance(kinds[end], IntegralType | StringType) for end in ends):
        return None
    if not all(isinstance(kinds[side], usable) and not rule.lists_words for side in sides):
        return None
    missing = F.lit(None).cast("double")
    amounts = [F.nanvl(F.col(side).cast("double"), missing) for side in sides]
    number = amounts[0] if amounts else missing
    if len(amounts) > 1:
        number = F.coalesce(amounts[0] - amounts[1], amounts[0], -amounts[1])
    left = number.isNotNull() & ~_any(*(case.covers(number) for case in rule.cases))
    weight = number if rule.rest is None else missing
    for case in reversed(rule.cases):
        weight = F.when(case.covers(number), case.weight).otherwise(weight)
    texts = [end for end in ends if isinstance(kinds[end], StringType)]
    unusual = [F.col(end).isNull() for end in ends]
    unusual += [F.abs(amount) == math.inf for amount in amounts]
    unusual += [(F.col(end) == "") | (F.octet_length(end) != F.length(end)) for end in texts]
    unusual += [left] if rule.rest is not None and math.isnan(rule.rest) else []
    # A cast that fails costs the JVM an exception, so only digits are cast.
    named = [
        ~F.col(e).rlike(PLAIN_INTEGER)
        | F.expr(f"NOT (CAST(try_cast({e} AS BIGINT) AS STRING) <=> {e})")
        for e in texts
    ]
    uncovered = left if rule.rest == 0 else F.lit(False)
    return _Sql(texts, number, weight, uncovered, _any(*unusual), _any(*named))


def _check(frame: DataFrame, sql: _Sql, columns: Columns) -> Tally | None:
    """The tally of a frame that has no unusual row."""
    rewritten = [F.when(F.col(end).rlike(REWRITTEN), F.col(end)) for end in sql.texts]
    size = F.when(sql.weight != 0, F.abs(sql.weight))
    found = frame.agg(
        F.count("*").alias("rows"),
        _count(sql.unusual).alias("unusual"),
        _count(sql.named).alias("named"),
        _count(sql.weight > 0).alias("positive"),
        _count(sql.weight < 0).alias("negative"),
        _count(sql.uncovered).alias("uncovered"),
        F.min(size).alias("smallest"),
        F.max(size).alias("largest"),
        # An aggregate of text would take the whole pass off Spark's compiled path.
        _count(_any(*(example.isNotNull() for example in rewritten))).alias("rewritten"),
        *(_count(sql.number == code).alias(f"code_{code}") for code in range(3)),
    ).collect()[0]
    if found.unusual:
        return None
    codes = {code for code in range(3) if found[f"code_{code}"]}
    if found.positive + found.negative > found.code_1 + found.code_2 or columns.against is not None:
        codes.add(OTHER_CODE)
    example = frame.agg(F.min(F.coalesce(*rewritten))).collect()[0][0] if found.rewritten else ""
    return Tally(
        rows=found.rows,
        positive=found.positive,
        negative=found.negative,
        text_ids=found.named,
        rewritten_id=example or "",
        codes=frozenset(codes),
        uncovered=found.uncovered,
        sizes=frozenset({found.smallest, found.largest} - {None}),
    )


def _any(*conditions: Column) -> Column:
    return reduce(operator.or_, conditions, F.lit(False))


def _count(condition: Column) -> Column:
    return F.count(F.when(condition, 1))


def _select(
    source: str, frame: DataFrame, sql: _Sql, columns: Columns, tally: Tally, request: Request
) -> DataFrame:
    """Each later pass computes the frame anew, so each holds its rows to what the check found."""
    changed = sql.unusual if tally.text_ids else sql.unusual | sql.named
    if OTHER_CODE not in tally.codes and not request.options.maps_signs:
        # With a second code, the check would have asked which of them is negative.
        changed |= sql.number.isin([code for code in range(3) if code not in tally.codes])
    refusal = F.raise_error(CHANGED.format(source))

    def checked(column: Column) -> Column:
        return F.when(changed, refusal).otherwise(column)

    kind = "string" if tally.text_ids else "long"
    chosen = [
        checked(F.col(_at(at)).cast(kind)).alias(end)
        for end, at in (("src", columns.src), ("dst", columns.dst))
    ]
    if not request.to_score:
        chosen.append(checked(F.coalesce(sql.weight, F.lit(0.0))).alias("weight"))
    return frame.select(*chosen, *(F.col(_at(at)).alias(name) for at, name in columns.kept))


def _convert_in_python(
    workspace: Workspace, source: str, frame: DataFrame, columns: Columns, request: Request
) -> tuple[DataFrame, Tally, DataFrame | None]:
    coded = coded_names(columns, request)
    kept = [frame.schema[_at(at)].dataType for at, _ in columns.kept]
    wanted = {*needed_columns(columns, request), *(at for at, _ in columns.kept)}
    origin = [name for name in ("file", "row") if name in frame.columns]
    convert = partial(_convert, source, columns, request)
    converted = frame.select(*map(_at, wanted), *origin).mapInArrow(
        convert, pieces.schema(coded, kept)
    )
    saved = workspace.save(converted, "rows")
    notes = pieces.read_notes(saved)
    tally = reduce(Tally.plus, (note.tally for note in notes), Tally())
    if tally.bad_rows and not request.options.skip_bad_rows:
        bad = [note.first_bad for note in notes if note.first_bad]
        raise bad_row_error(min(bad, key=lambda row: (row["file"], row["line"] or 0)), "row")
    table = pieces.edges_of(saved, tally, [*coded, *(name for _, name in columns.kept)], request)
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
