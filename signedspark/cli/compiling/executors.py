"""The kernels that only Spark's executors call, run here on a small graph and without Spark."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from signedspark.algorithms.active.settings import Settings
from signedspark.engines.choice import EngineSettings, choose_engine
from signedspark.engines.chunks import sort_pairs
from signedspark.engines.tasks import CoverTask, stream_decoded
from signedspark.graph.hashing import node_draws, pair_buckets
from signedspark.graph.spill import SpilledArray
from signedspark.graph.store import Store
from signedspark.model.features.embedding import Embedding
from signedspark.model.features.factors import Factors
from signedspark.model.features.reputation import Reputation
from signedspark.model.features.shape import Degrees
from signedspark.model.features.sides import Sides
from signedspark.model.propagation.labels import GraphStats, Labels
from signedspark.model.propagation.partitioned.driver import propagate_partitioned
from signedspark.model.propagation.program import Programs, Round
from signedspark.model.propagation.warm_start import Reach
from signedspark.tables import ids, pairs
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.streams import from_bytes, to_bytes


def rehearse_executors(edges: pa.Table) -> None:
    """Shard, plan, decode and fit ``src``, ``dst`` and ``sign``, as the executors would."""
    rows = edges.select(["src", "dst"]).append_column("weight", edges["sign"].cast(pa.float64()))
    cleaned, _ = pairs.clean(_as_received(rows), True, False, ())
    received = _as_received(cleaned.as_table())
    Degrees().partial(received)
    ids.hashes(received["src"])
    name = ids.hashes(cleaned.ids)
    pair_buckets(name, name, 2)
    node_draws(name)

    task = CoverTask(Settings(), plan=True, evaluate=True)
    for store in (Store(), Store(len(edges) // 8, SpilledArray)):
        *plan, _ = task.stream(sort_pairs([received], store), 0, store)
        list(stream_decoded(map(_as_received, plan), 0, store))

    programs: Programs = [Reputation(), Sides(), Embedding(), Factors()]
    engine = choose_engine(EngineSettings("local"), [], "on the driver", None)
    propagate_partitioned(engine, ArrowFrame(received), programs, 1, 0).finish()
    labels, stats = Labels(*cleaned[1:4]), GraphStats(len(name), len(received), 0)
    Reach().gather(labels, (np.zeros(len(name), np.bool_),), (), Round(stats, 0, False))


def _as_received(table: pa.Table) -> pa.Table:
    """What Spark hands over is read-only, which to Numba is another type."""
    return from_bytes(to_bytes(table))
