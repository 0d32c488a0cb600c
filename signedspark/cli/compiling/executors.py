"""The kernels that only Spark's executors call, run here on a small graph and without Spark."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from signedspark.algorithms.active.settings import Settings
from signedspark.engines.chunks import sort_pairs
from signedspark.engines.tasks import CoverTask, stream_decoded
from signedspark.graph.hashing import draws, spread
from signedspark.graph.spill import SpilledArray
from signedspark.graph.store import Store
from signedspark.model.propagation import reach
from signedspark.model.propagation.labels import GraphStats, Labels
from signedspark.model.propagation.partitioned import encoding as wire
from signedspark.model.propagation.partitioned.layout import CellGrid
from signedspark.model.propagation.program import Round
from signedspark.model.summaries import ShapeSummary
from signedspark.tables import ids, pairs
from signedspark.tables.streams import from_bytes, to_bytes


def rehearse_executors(edges: pa.Table) -> None:
    """Shard, plan and decode ``src``, ``dst`` and ``sign``, in memory and on disk."""
    rows = edges.select(["src", "dst"]).append_column("weight", edges["sign"].cast(pa.float64()))
    cleaned, _ = pairs.clean(_as_received(rows), True, False, ())
    received = _as_received(cleaned.as_table())
    ShapeSummary().shares(received)
    ids.hashes(received["src"])
    name = ids.hashes(cleaned.ids)
    spread(name, name, 2)
    draws(name)

    task = CoverTask(Settings(), plan=True, evaluate=True)
    for store in (Store(), Store(len(edges) // 8, SpilledArray)):
        *plan, _ = task.stream(sort_pairs([received], store), 0, store)
        list(stream_decoded(map(_as_received, plan), 0, store))

    CellGrid(groups=2, room=0, views=1).cell(name, name)
    wire.add_up([wire.narrow(np.ones((1, 1), np.float32))], [np.zeros(1, np.int32)], 1)
    labels = Labels(cleaned.graph, cleaned.sign, cleaned.direction)
    stats = GraphStats(len(name), len(labels.sign), 0)
    reach.gather(labels, (np.zeros(len(name), np.bool_),), (), Round(stats, 0, False))


def _as_received(table: pa.Table) -> pa.Table:
    """What Spark hands over is read-only, which to Numba is another type."""
    return from_bytes(to_bytes(table))
