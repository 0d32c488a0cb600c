"""How executors hand back edges, bad rows and tallies from a single pass.

A job has one output, so all three share one table in scratch, each in columns of its own. Ids
are written as integers where a batch allows it, and become text later if any other batch needs to.
"""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import DataType, DoubleType, LongType, StringType, StructField, StructType

from signedspark.engines.spark.workspace import collect
from signedspark.io.reading.batches import Piece, moved_down
from signedspark.io.reading.ids import CASE_ROWS, case_warnings
from signedspark.io.reading.options import Request
from signedspark.io.reading.tally import Tally

_OWN_COLUMNS: dict[str, tuple[DataType, pa.DataType]] = {
    **dict.fromkeys(("src_integer", "dst_integer", "line"), (LongType(), pa.int64())),
    **dict.fromkeys(("src_text", "dst_text"), (StringType(), pa.string())),
    **dict.fromkeys(("file", "text", "reason", "part", "note"), (StringType(), pa.string())),
    "weight": (DoubleType(), pa.float64()),
}

WERE_DATES = "signedspark_were_dates"
"""In the metadata of a column of seconds that a file holds as timestamps."""


class Note(NamedTuple):
    """What one part of the input held."""

    part: str
    tally: Tally
    first_bad: dict[str, Any] | None

    def as_json(self) -> str:
        return json.dumps(self, default=list)


def schema(coded: Sequence[str], kept: Sequence[DataType]) -> StructType:
    """The shared table's columns, given the context columns and the types of the user's others."""
    kept = [*(DoubleType() for _ in coded), *kept]
    own = [StructField(name, kinds[0]) for name, kinds in _OWN_COLUMNS.items()]
    return StructType(own + [StructField(f"kept_{i}", kind) for i, kind in enumerate(kept)])


def emit(pieces: Iterable[tuple[str, Piece]], request: Request) -> Iterator[pa.RecordBatch]:
    """On an executor: the shared table's rows. Bad rows are numbered within their part."""
    notes: dict[str, Note] = {}
    blanks: dict[str, pa.DataType] = {}
    for part, piece in pieces:
        kept = piece.table.columns[2 if request.to_score else 3 :]
        blanks = {f"kept_{i}": column.type for i, column in enumerate(kept)}
        note = notes.get(part, Note(part, Tally(), None))
        bad = moved_down(piece.bad_rows, note.tally.lines) if note.tally.lines else piece.bad_rows
        first_bad = note.first_bad or next(iter(bad.slice(0, 1).to_pylist()), None)
        notes[part] = Note(part, note.tally.plus(piece.tally), first_bad)

        kind = "text" if piece.tally.text_ids else "integer"
        edges = {f"{end}_{kind}": piece.table[end] for end in ("src", "dst")}
        edges |= {} if request.to_score else {"weight": piece.table["weight"]}
        yield from _widen(edges | dict(zip(blanks, kept, strict=True)), blanks)
        if request.options.skip_bad_rows and len(bad):
            columns = dict(zip(bad.column_names, bad.columns, strict=True))
            yield from _widen(columns | {"part": pa.repeat(part, len(bad))}, blanks)
    for note in notes.values():
        yield from _widen({"note": pa.array([note.as_json()])}, blanks)


def read_notes(saved: DataFrame) -> list[Note]:
    """One note for each part of the input."""
    notes = []
    for row in saved.where(F.col("note").isNotNull()).select("note").collect():
        part, counts, first_bad = json.loads(row.note)
        tally = Tally._make(frozenset(it) if isinstance(it, list) else it for it in counts)
        notes.append(Note(part, tally, first_bad))
    return notes


def edges_of(saved: DataFrame, tally: Tally, kept: Sequence[str], request: Request) -> DataFrame:
    """The good rows, under their final names."""
    ends = [
        F.coalesce(f"{end}_text", F.col(f"{end}_integer").cast("string")).alias(end)
        if tally.text_ids
        else F.col(f"{end}_integer").alias(end)
        for end in ("src", "dst")
    ]
    weight = [] if request.to_score else ["weight"]
    others = [F.col(f"kept_{i}").alias(name) for i, name in enumerate(kept)]
    is_edge = F.col("note").isNull() & F.col("reason").isNull()
    return saved.where(is_edge).select(*ends, *weight, *others)


def bad_rows_of(saved: DataFrame, lines_before: Mapping[str, int]) -> DataFrame:
    """The bad rows, numbered within their files."""
    bad = saved.where(F.col("reason").isNotNull())
    if lines_before:
        offsets = saved.sparkSession.createDataFrame(
            list(lines_before.items()), "part string, before long"
        )
        bad = bad.join(F.broadcast(offsets), "part", "inner")
        bad = bad.withColumn("line", F.col("line") + F.col("before"))
    return bad.select("file", "line", "text", "reason")


def compare_cases(source: str, edges: DataFrame, tally: Tally) -> list[str]:
    """The warning for ids that differ only in case, from as many rows as the local engine uses."""
    if not tally.text_ids:
        return []
    return case_warnings(source, collect(edges.select("src", "dst").limit(CASE_ROWS)))


def _widen(columns: Mapping[str, Any], kept: Mapping[str, pa.DataType]) -> list[pa.RecordBatch]:
    count = len(next(iter(columns.values())))
    kinds = {name: kinds[1] for name, kinds in _OWN_COLUMNS.items()} | dict(kept)
    filled = {n: columns[n] if n in columns else pa.nulls(count, k) for n, k in kinds.items()}
    return pa.table(filled).to_batches() if count else []
