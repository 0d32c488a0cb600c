"""What executors run in a distributed fit: :mod:`signedspark.scoring.shards`, by post.

Between rounds a shard sends its letters to the others, and its own state to itself.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.engines.spark.exchange import post
from signedspark.engines.spark.exchange.bundles import BUNDLES, bundle, unbundle
from signedspark.engines.spark.exchange.parcels import Kind
from signedspark.engines.spark.exchange.post import Batches, Mail
from signedspark.models.pooled import pack_signals
from signedspark.scoring import shards
from signedspark.scoring.arcs import Arcs, Census
from signedspark.scoring.rounds import Heard, State
from signedspark.scoring.shards import ArcRows, Letter, Shard
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.ids import encode

_OWN_STATE = -1  # in place of a sender


class Job(NamedTuple):
    """What every task of a fit is told, and the steps that they run."""

    census: Census
    shards: int
    seed: int
    id_type: pa.DataType

    @property
    def nodes(self) -> Kind:
        return Kind("nodes", pa.schema({"id": self.id_type, "signals": pa.binary()}))

    def open(self, batches: Batches) -> Iterator[Mail]:
        """From arcs to the mail of the first round."""
        for table in post.in_groups(batches):
            address = to_numpy(table["address"])
            for number in np.unique(address).tolist():
                own = table.take(from_numpy(np.flatnonzero(address == number)))
                ids, node, neighbor = encode(own["node"], own["neighbor"])
                rows = ArcRows(node, neighbor, *(to_numpy(own[it]) for it in ArcRows._fields[2:]))
                shard, nodes = shards.open_shard(rows, number, self.shards, self.census, self.seed)
                yield from self._send(number, ids.take(from_numpy(nodes)), shard)

    def advance(self, remaining: int, batches: Batches) -> Iterator[Mail]:
        for number, ids, shard, letters in _receive(batches):
            yield from self._send(
                number, ids, shards.advance(shard, letters, self.census, remaining)
            )

    def finish(self, batches: Batches) -> Iterator[Mail]:
        """From the last round's mail to mail that carries finished signals."""
        for number, ids, shard, letters in _receive(batches):
            yield from self._send(number, ids, shards.finish(shard, letters, self.census))

    def conclude(self, batches: Batches) -> Iterator[Mail]:
        """The nodes' rows, and for the driver each shard's examples and the axes' signs."""
        for number, ids, shard, letters in _receive(batches):
            signals, examples = shards.conclude(shard, letters)
            yield Mail(self.nodes, pa.table({"id": ids, "signals": pack_signals(signals.table)}), 0)
            yield bundle((examples, signals.axis_signs), number, 0)

    def _send(self, number: int, ids: pa.Array, shard: Shard) -> Iterator[Mail]:
        yield bundle((ids, shard), _OWN_STATE, number)
        for reader in range(self.shards):
            yield bundle(shards.letter_to(shard, reader), number, reader)


def _receive(batches: Batches) -> Iterator[tuple[int, pa.Array, Shard, list[Letter]]]:
    """Each shard in this partition with its letters. A shard without nodes has no state."""
    for number, (rows,) in post.receive(batches, BUNDLES):
        if _OWN_STATE in to_numpy(rows["sender"]):
            (ids, shard), *letters = unbundle(rows, (Shard, Arcs, State, Heard))
            yield number, ids, shard, letters
