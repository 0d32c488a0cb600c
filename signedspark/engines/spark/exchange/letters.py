"""Letters: named arrays that go from one task to another, and must arrive in one piece.

A letter is an outline in JSON and its arrays' raw bytes, cut into rows of a few kilobytes. Each
tray has its own column, so a step that reads one tray from scratch does not read the others.
"""

from __future__ import annotations

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from itertools import pairwise

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.engines.spark import messages as post
from signedspark.engines.spark.messages import Batches
from signedspark.engines.spark.packing import joined, slices
from signedspark.engines.spark.pickling import map_batches
from signedspark.engines.spark.workspace import Workspace, collect
from signedspark.graph.arrays import Array
from signedspark.scoring.shards.post import REPORT, Contents, Inbox, Letter, Task
from signedspark.tables.buffers import from_numpy, to_numpy

_HEADER = ("address", "tray", "sender", "size", "offset")
_ROW_BYTES = 16_384
"""Larger rows cost the JVM less, but it may hand Python 10,000 of them at once."""
_ROWS_A_BATCH = 256
_ALIGNMENT = 8

Writer = Callable[[Batches], Iterable[tuple[int, Letter]]]
"""A step that sends letters, each with its sender."""


@dataclass(frozen=True)
class SparkPost:
    """A :class:`signedspark.scoring.shards.post.Post` whose mail is a DataFrame."""

    workspace: Workspace
    trays: tuple[str, ...]

    def run(self, task: Task, addresses: int, *reads: tuple[DataFrame, Sequence[str]]) -> DataFrame:
        return self.send(self.deliver(addresses, *reads), partial(_run_task, task, self.trays))

    def keep(self, mail: DataFrame) -> tuple[DataFrame, list[Contents]]:
        kept = post.keep(self.workspace, mail, "letters")
        reports = collect(self._only(kept, [REPORT])).to_batches()
        return kept, [it for _, own in inboxes(reports, self.trays) for it in own[REPORT].values()]

    def write(self, letters: Sequence[Letter]) -> DataFrame:
        batches = _as_rows(lambda _: ((0, letter) for letter in letters), self.trays, [])
        return self.workspace.upload(pa.Table.from_batches(list(batches), _schema(self.trays)))

    def discard(self, mail: DataFrame) -> None:
        self.workspace.discard(mail)

    def send(self, frame: DataFrame, step: Writer) -> DataFrame:
        """Run a step on each partition of any frame."""
        return map_batches(frame, partial(_as_rows, step, self.trays), _schema(self.trays))

    def deliver(self, addresses: int, *reads: tuple[DataFrame, Sequence[str]]) -> DataFrame:
        """A partition for each address, for :func:`inboxes` to read."""
        mail = reduce(lambda one, other: one.union(other), (self._only(*read) for read in reads))
        return post.deliver(self.workspace, mail, addresses)

    def _only(self, mail: DataFrame, trays: Sequence[str]) -> DataFrame:
        wanted = F.col("tray").isin([self.trays.index(tray) for tray in trays])
        return mail.where(wanted).select(*_HEADER, F.coalesce(*trays).alias("content"))


def inboxes(batches: Batches, trays: Sequence[str]) -> Iterator[tuple[int, Inbox]]:
    """Each address of a delivered partition, with its letters."""
    held = _assembled(batches)
    for address in sorted(held):
        inbox: Inbox = {tray: {} for tray in trays}
        for tray, sender in sorted(held[address]):
            inbox[trays[tray]][sender] = _read(held[address].pop((tray, sender)))
        yield address, inbox


def _assembled(batches: Batches) -> dict[int, dict[tuple[int, int], Array]]:
    """Rows come in any order, but mostly in long runs, which are copied at once."""
    held: dict[int, dict[tuple[int, int], Array]] = defaultdict(dict)
    for batch in filter(len, batches):
        header = np.stack([to_numpy(batch[name]) for name in _HEADER], axis=1)
        breaks = (np.diff(header, axis=0) != [0, 0, 0, 0, _ROW_BYTES]).any(axis=1)
        bounds = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(batch)]
        content = batch["content"].cast(pa.large_binary())
        for first, last in pairwise(bounds):
            address, tray, sender, size, offset = header[first].tolist()
            if (tray, sender) not in held[address]:
                held[address][tray, sender] = np.empty(size, np.uint8)
            run = joined(content[first:last])
            held[address][tray, sender][offset : offset + len(run)] = run
    return held


def _run_task(task: Task, trays: Sequence[str], batches: Batches) -> Iterator[tuple[int, Letter]]:
    for address, inbox in inboxes(batches, trays):
        yield from ((address, letter) for letter in task(address, inbox))


def _schema(trays: Sequence[str]) -> pa.Schema:
    return pa.schema([*((it, pa.int64()) for it in _HEADER), *((it, pa.binary()) for it in trays)])


def _as_rows(step: Writer, trays: Sequence[str], batches: Batches) -> Iterator[pa.RecordBatch]:
    schema = _schema(trays)
    for sender, (tray, address, contents) in step(batches):
        parts = _parts(contents)
        size, done = sum(map(len, parts)), 0
        for raw in _in_lengths(parts, _ROWS_A_BATCH * _ROW_BYTES):
            bounds = np.append(np.arange(0, len(raw), _ROW_BYTES), len(raw))
            rows, same = len(bounds) - 1, (address, trays.index(tray), sender, size)
            header = [*(np.full(rows, it, np.int64) for it in same), done + bounds[:-1]]
            blank = pa.nulls(rows, pa.binary())
            content = [slices(raw, bounds) if name == tray else blank for name in trays]
            yield pa.record_batch([*map(from_numpy, header), *content], schema=schema)
            done += len(raw)


def _parts(contents: Contents) -> list[Array]:
    """The length of the outline, the outline, and then each array; all as padded bytes."""
    outline = json.dumps([[name, it.dtype.str, it.shape] for name, it in contents.items()]).encode()
    arrays = [np.array([len(outline)], "<i8"), np.frombuffer(outline, np.uint8), *contents.values()]
    raw = (array.ravel().view(np.uint8) for array in arrays)
    return [part for it in raw for part in (it, np.zeros(-len(it) % _ALIGNMENT, np.uint8))]


def _in_lengths(parts: list[Array], length: int) -> Iterator[Array]:
    """The bytes end to end, so many at a time."""
    group: list[Array] = []
    room = length
    for part in parts:
        while len(part) >= room:
            yield np.concatenate([*group, part[:room]])
            group, part, room = [], part[room:], length
        group, room = [*group, part], room - len(part)
    if room < length:
        yield np.concatenate(group)


def _read(raw: Array) -> Contents:
    """Each array is a copy, so that a task frees memory as it is done with each."""
    first = 8 + int(raw[:8].view("<i8")[0])
    outline, contents = json.loads(raw[8:first].tobytes()), {}
    for name, dtype, shape in outline:
        first += -first % _ALIGNMENT
        contents[name] = np.frombuffer(raw, dtype, math.prod(shape), first).reshape(shape).copy()
        first += contents[name].nbytes
    return contents
