"""What executors run in a distributed fit: :mod:`signedspark.scoring.shards`, by way of Arrow.

Rows between rounds are *mail*: the letters that shards send each other, and each shard's own
state, which it sends to itself. Mail is pickled, and lives only in shuffles and scratch.
"""

from __future__ import annotations

import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.engines.models import pack_signals
from signedspark.graph.arrays import Array
from signedspark.scoring import shards
from signedspark.scoring.arcs import Census
from signedspark.scoring.examples import Examples
from signedspark.scoring.shards import ArcRows, Letter, Shard
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.ids import encode

MAIL = "address int, sender int, piece int, content binary"

_OWN_STATE = -1  # in place of a sender
_PIECE_BYTES = 1 << 20
"""The JVM copies a row several times over, so no row may be large."""
_BATCH_ROWS = 100_000

Batches = Iterable[pa.RecordBatch]


class Job(NamedTuple):
    """What every task of a fit is told."""

    census: Census
    addresses: list[int]  # of each shard, rising
    seed: int


class Summary(NamedTuple):
    """What the driver needs from a shard."""

    shard: int
    examples: Examples
    axis_signs: Array


class _Held(NamedTuple):
    number: int
    ids: pa.Array
    shard: Shard


Task = Callable[[Job, Batches], Iterator[pa.RecordBatch]]


def open_shards(job: Job, batches: Batches) -> Iterator[pa.RecordBatch]:
    """From arcs to the mail of the first round."""
    if not (received := list(batches)):
        return
    table = pa.Table.from_batches(received)
    address = to_numpy(table["address"])
    for own_address in np.unique(address):
        own = table.take(from_numpy(np.flatnonzero(address == own_address)))
        ids, node, neighbor = encode(own["node"], own["neighbor"])
        rows = ArcRows(node, neighbor, *(to_numpy(own[name]) for name in ArcRows._fields[2:]))
        index = job.addresses.index(own_address)
        shard, nodes = shards.open_shard(rows, index, len(job.addresses), job.census, job.seed)
        yield from _send(job, _Held(index, ids.take(from_numpy(nodes)), shard))


def advance_shards(job: Job, batches: Batches, remaining: int) -> Iterator[pa.RecordBatch]:
    """From one round's mail to the next."""
    for held, letters in _receive(batches):
        shard = shards.advance(held.shard, letters, job.census, remaining)
        yield from _send(job, held._replace(shard=shard))


def finish_shards(job: Job, batches: Batches) -> Iterator[pa.RecordBatch]:
    """From the last round's mail to mail that carries finished signals."""
    for held, letters in _receive(batches):
        yield from _send(job, held._replace(shard=shards.finish(held.shard, letters, job.census)))


def conclude_shards(job: Job, batches: Batches) -> Iterator[pa.RecordBatch]:
    """A row of ``id`` and ``signals`` for each node, then one with only the shard's ``summary``."""
    names = ["id", "signals", "summary"]
    for held, letters in _receive(batches):
        signals, examples = shards.conclude(held.shard, letters)
        nodes = [held.ids, pack_signals(signals.table), pa.nulls(len(held.ids), pa.binary())]
        yield from pa.table(nodes, names).to_batches(_BATCH_ROWS)
        summary = pickle.dumps(Summary(held.number, examples, signals.axis_signs))
        blanks = [pa.nulls(1, held.ids.type), pa.nulls(1, pa.binary())]
        yield pa.record_batch([*blanks, pa.array([summary], pa.binary())], names)


def read_summaries(table: pa.Table) -> list[Summary]:
    """On the driver: the shards' summaries, in order."""
    summaries = [pickle.loads(summary) for summary in table["summary"].to_pylist()]
    return sorted(summaries, key=lambda summary: summary.shard)


def _send(job: Job, held: _Held) -> Iterator[pa.RecordBatch]:
    yield from _post(job.addresses[held.number], _OWN_STATE, held)
    for reader, address in enumerate(job.addresses):
        yield from _post(address, held.number, shards.letter_to(held.shard, reader))


def _post(address: int, sender: int, item: object) -> Iterator[pa.RecordBatch]:
    content = pickle.dumps(item, protocol=5)
    for piece, first in enumerate(range(0, len(content), _PIECE_BYTES)):
        header = [from_numpy(np.array([number], np.int32)) for number in (address, sender, piece)]
        part = pa.array([content[first : first + _PIECE_BYTES]], pa.binary())
        yield pa.record_batch([*header, part], ["address", "sender", "piece", "content"])


def _receive(batches: Batches) -> Iterator[tuple[_Held, list[Letter]]]:
    """Each shard in this partition with its letters. A shard without nodes has no state."""
    boxes: dict[int, dict[int, dict[int, Any]]] = defaultdict(lambda: defaultdict(dict))
    for batch in batches:
        headers = zip(*(column.to_pylist() for column in batch.columns[:3]), strict=True)
        for (address, sender, piece), content in zip(headers, batch["content"], strict=True):
            boxes[address][sender][piece] = content.as_py()
    for box in boxes.values():
        if _OWN_STATE in box:
            held, *letters = (_opened(box.pop(sender)) for sender in sorted(box))
            yield held, letters


def _opened(pieces: dict[int, bytes]) -> Any:
    return pickle.loads(b"".join(pieces[piece] for piece in range(len(pieces))))
