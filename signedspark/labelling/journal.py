"""Questions and their answers, stored as they come, since an answer may have cost money.

The journal is a folder within ``--out``, which a finished result takes over. ``questions/`` has a
Parquet file for each round, and ``answers/`` for each batch. A file appears whole or not at all.
"""

from __future__ import annotations

import io
import json
import zlib
from collections.abc import Iterator
from contextlib import AbstractContextManager
from typing import IO, Any

import pyarrow as pa
from pyarrow import parquet

from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.damage import naming_damage, naming_failed_write
from signedspark.io.files import Folder
from signedspark.io.locations import inside, is_location
from signedspark.io.manifest import JOURNAL
from signedspark.io.parquet import write_parquet
from signedspark.io.staging import flush, try_lock
from signedspark.tables.buffers import to_numpy

_GRAPH, _LOCK, _ROOM = "graph.json", "lock", "room"
_COLUMNS = {"questions": ("direction", "asked", "audit"), "answers": ("sign", "question")}
_SPARE_BYTES = 1 << 14
_CHECKSUM_MARK = b"signedspark CRC-32:"


class Journal:
    """Use it in a ``with`` block, which keeps a second run from asking the same questions."""

    def __init__(self, out: Location) -> None:
        self._folder = Folder(inside(out, JOURNAL))
        self._unfinished = Folder(inside(out, f"{JOURNAL}/writing"))
        self._held: IO[bytes] | None = None

    def __enter__(self) -> Journal:
        return self

    def __exit__(self, *failure: object) -> None:
        if self._held is not None:
            self._held.close()

    def open(self, graph: dict[str, Any]) -> None:
        """Begin a journal for the graph that these facts describe, or resume its journal."""
        if self._folder.path is not None:
            with self._naming_failure():
                self._held = self._folder.create(_LOCK)
            if try_lock(self._held) is False:
                raise InputError(f"another run is labelling into {self._folder.name}; let it end")
        if (stored := self._folder.read_json(_GRAPH)) != graph:
            if self._names("questions") or self._names("answers"):
                if stored is None or not graph.keys() - {"directed"} <= stored.keys():
                    raise self.damage(_GRAPH)
                raise self.mismatch()
            self._put(_GRAPH, json.dumps(graph).encode())

    def mismatch(self) -> InputError:
        return InputError(
            f"{self._folder.name} holds answers about another graph, or one with other signs "
            f"known. Choose another out; labels={inside(self._folder.name, 'answers')!r} would "
            "reuse them"
        )

    def damage(self, name: str) -> InputError:
        return InputError(
            f"{self._folder.name} is damaged: {name} is missing or was changed. Restore it, or "
            f"choose another out; labels={inside(self._folder.name, 'answers')!r} would reuse the "
            "answers that are left"
        )

    def rounds(self) -> Iterator[tuple[pa.Table, list[pa.Table]]]:
        """The questions of each round so far, with the batches that were answered."""
        batches, rounds = self._names("answers"), self._names("questions")
        for number in range(1, len(rounds) + 2):
            own = [it for it in batches if it.startswith(f"answers/{number:04}-")]
            batches = [it for it in batches if it not in own]
            if _questions_file(number) not in rounds:
                if own or batches or number <= len(rounds):
                    raise self.damage(_questions_file(number))
                return
            questions, answers = self._read(_questions_file(number)), [*map(self._read, own)]
            is_open = to_numpy(questions["asked"]) == 0
            for batch in answers:
                is_open[to_numpy(batch["question"])] = False
            if is_open.any() and number < len(rounds):  # A round begins only when the last is done.
                raise self.damage(_answers_file(number, int(is_open.argmax())))
            yield questions, answers

    def add_questions(self, number: int, questions: pa.Table) -> None:
        self._put(_questions_file(number), _as_parquet(questions))

    def make_room(self, questions: pa.Table) -> None:
        """Take the space for their answers now, so that a full disk shows before any is bought."""
        if self._folder.path is not None:
            with self._naming_failure():
                self._write(_ROOM, bytes(2 * questions.nbytes + 32 * len(questions) + _SPARE_BYTES))

    def add_answers(self, number: int, answers: pa.Table) -> None:
        """Store a batch in a file named after its first ``question``, which is unique."""
        first = answers["question"][0].as_py()
        self._put(_answers_file(number, first), _as_parquet(answers))

    def _names(self, kind: str) -> list[str]:
        return [name for name in self._folder.parts() if name.startswith(f"{kind}/")]

    def _read(self, name: str) -> pa.Table:
        """A file of format 2 has no checksum, and is taken as it is."""
        with naming_damage(inside(self._folder.name, name)):
            content = self._folder.read(name)
            pages, mark, rest = content.rpartition(_CHECKSUM_MARK)
            if mark and _checksum(pages + rest[4:]) != rest[:4]:
                raise self.damage(name)
            table = parquet.ParquetFile(pa.BufferReader(content)).read()
        if not {"src", "dst", *_COLUMNS[name.partition("/")[0]]} <= {*table.column_names}:
            raise self.damage(name)
        return table

    def _put(self, name: str, content: bytes) -> None:
        with self._naming_failure():
            if self._unfinished.path is not None:
                (self._unfinished.path / _ROOM).unlink(missing_ok=True)
            self._write(name, content)
            self._unfinished.move(name, self._folder)
            if self._folder.path is not None:
                flush((self._folder.path / name).parent)

    def _write(self, name: str, content: bytes) -> None:
        with self._unfinished.create(name) as stream:
            stream.write(content)
        if self._unfinished.path is not None:
            flush(self._unfinished.path / name)

    def _naming_failure(self) -> AbstractContextManager[None]:
        advice = "the answers in it are safe. Make room, and the same call goes on from them"
        return naming_failed_write(self._folder.name, advice)


def has_journal(out: object) -> bool:
    """Whether a run has begun to label into this folder."""
    return is_location(out) and Folder(inside(out, JOURNAL)).read_json(_GRAPH) is not None


def _questions_file(number: int) -> str:
    return f"questions/{number:04}.parquet"


def _answers_file(number: int, first: int) -> str:
    return f"answers/{number:04}-{first:08}.parquet"


def _as_parquet(table: pa.Table) -> bytes:
    """With a checksum of the whole file just before its footer, where no reader looks.

    Parquet's own checksums leave out the counts of rows, and need pyarrow 15.
    """
    write_parquet(table, stream := io.BytesIO())
    content = stream.getvalue()
    footer = len(content) - 8 - int.from_bytes(content[-8:-4], "little")
    return content[:footer] + _CHECKSUM_MARK + _checksum(content) + content[footer:]


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4, "little")
