"""How executors hand back edges, bad rows and tallies from a single pass over the input.

Rows are stored as messages. Their ids are integers where a batch allows it, and become text later
if any other batch needs that.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql.types import DataType, DoubleType, LongType, StringType, StructField, StructType

from signedspark.engines.messages import SLICE_BYTES, Channel, Message, Messages, Sent, tables_of
from signedspark.engines.spark.frame import SparkFrame, by_position
from signedspark.engines.spark.storing import save
from signedspark.engines.spark.transport.sending import send
from signedspark.engines.spark.workspace import Workspace, arrow_type
from signedspark.io.reading.batches import BAD_ROWS, Piece, moved_down, with_id_type
from signedspark.io.reading.ids import CASE_ROWS, case_warnings
from signedspark.io.reading.options import Request
from signedspark.io.reading.tally import Tally
from signedspark.tables.buffers import from_numpy
from signedspark.tables.frame import Frame
from signedspark.tables.streams import in_groups
from signedspark.tables.turning import replaced

Convert: TypeAlias = Callable[[Iterable[pa.Table]], Iterable[tuple[str, Piece]]]
"""A task's step from raw cells to pieces, each with the part of the input that it is from."""

_BAD = Channel("bad", BAD_ROWS.append(pa.field("part", pa.string())), tuple(BAD_ROWS.names))


class Note(NamedTuple):
    """What one part of the input held."""

    part: str
    tally: Tally
    first_bad: dict[str, Any] | None


@dataclass(frozen=True)
class Scan:
    """An input that has been checked, converted and stored."""

    workspace: Workspace
    stored: Messages
    channels: tuple[Channel, Channel]  # for integer ids, and for text
    columns: Mapping[str, DataType]  # after the ends
    notes: list[Note]

    @classmethod
    def of(
        cls,
        workspace: Workspace,
        cells: SparkFrame,
        convert: Convert,
        request: Request,
        coded: Sequence[str],
        kept: Mapping[str, DataType],
    ) -> Scan:
        """``coded`` names the time and the features, and ``kept`` has the user's other columns."""
        numbers = [*(() if request.to_score else ["weight"]), *coded]
        columns = dict.fromkeys(numbers, DoubleType()) | dict(kept)
        rest = dict(zip(by_position([*columns]), map(arrow_type, columns.values()), strict=True))
        nullable = tuple(rest)[0 if request.to_score else 1 :]
        integers, texts = (
            Channel(
                name,
                pa.schema({"src": kind, "dst": kind, **rest}),
                (*nullable, *["src", "dst"] * request.answers),
            )
            for name, kind in (("rows", pa.int64()), ("text_rows", pa.string()))
        )
        task = partial(_emit, convert, request, integers, texts)
        stored = send(workspace, cells, task, integers, texts, _BAD).checkpoint()
        notes = [Note(it["part"], _tally_of(it["tally"]), it["first_bad"]) for it in stored.facts()]
        return cls(workspace, stored, (integers, texts), columns, notes)

    @cached_property
    def tally(self) -> Tally:
        return reduce(Tally.plus, (note.tally for note in self.notes), Tally())

    def edges(self) -> SparkFrame:
        """The good rows, under their final names."""
        is_text = self.tally.text_ids > 0
        types = dict.fromkeys(("src", "dst"), StringType() if is_text else LongType()) | {
            **self.columns
        }
        channel = self.channels[is_text]
        task = partial(_as_edges, list(types), channel.schema.field("src").type)
        rows = SparkFrame.of(
            self.stored.only(*self.channels).to_frame(task, channel.schema), self.workspace
        )
        schema = StructType([StructField(*column) for column in types.items()])
        return replace(rows, result=schema, stored_in=self.stored)

    def bad_rows(self, lines_before: Mapping[str, int]) -> Frame | None:
        """The bad rows, numbered within their files, given the lines before each part."""
        if not self.tally.bad_rows:
            return None
        rows = self.stored.only(_BAD).to_frame(partial(_as_bad_rows, lines_before), BAD_ROWS)
        return save(self.workspace, SparkFrame.of(rows, self.workspace), "bad_rows")

    def case_warnings(self, source: str) -> list[str]:
        """The warning for ids that differ only in case, from a sample of the rows."""
        if not self.tally.text_ids:
            return []
        share = min(1.0, CASE_ROWS / self.tally.rows)
        return case_warnings(
            source, self.edges().select("src", "dst").flat_map(partial(_first, share)).collect()
        )


def _tally_of(counts: list[Any]) -> Tally:
    return Tally._make(
        type(blank)(it) for blank, it in zip(list[Any](Tally()), counts, strict=True)
    )


# The rest runs on executors.


def _emit(
    convert: Convert, request: Request, integers: Channel, texts: Channel, cells: Iterable[pa.Table]
) -> Sent:
    """Bad rows are numbered within their part."""
    notes: dict[str, Note] = {}
    for part, piece in convert(cells):
        note = notes.get(part, Note(part, Tally(), None))
        bad = moved_down(piece.bad_rows, note.tally.lines) if note.tally.lines else piece.bad_rows
        first_bad = note.first_bad or next(iter(bad.slice(0, 1).to_pylist()), None)
        notes[part] = Note(part, note.tally.plus(piece.tally), first_bad)

        channel = texts if piece.tally.text_ids else integers
        yield Message(channel, piece.table.rename_columns(channel.schema.names), 0)
        if request.options.skip_bad_rows and len(bad):
            yield Message(_BAD, bad.append_column("part", pa.repeat(part, len(bad))), 0)
    for note in notes.values():
        counts = [list(it) if isinstance(it, frozenset) else it for it in note.tally]
        yield note._asdict() | {"tally": counts}


def _as_edges(
    names: list[str], id_type: pa.DataType, messages: Iterable[Message]
) -> Iterator[pa.Table]:
    tables = (with_id_type(it, id_type).rename_columns(names) for it in tables_of(messages))
    return in_groups(tables, size=SLICE_BYTES)


def _as_bad_rows(
    lines_before: Mapping[str, int], messages: Iterable[Message]
) -> Iterator[pa.Table]:
    for bad in tables_of(messages):
        before = np.array([lines_before.get(it, 0) for it in bad["part"].to_pylist()], np.int64)
        yield replaced(bad, {"line": pc.add(bad["line"], from_numpy(before))}).drop_columns("part")


def _first(share: float, rows: pa.Table) -> pa.Table:
    return rows.slice(0, math.ceil(share * len(rows)))
