"""The events of a log, stored once for the several passes that a fit makes over them."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.messages import SORTED_BYTES, Channel, Message, Sent, tables_of
from signedspark.engines.protocol import Engine
from signedspark.graph.arrays import Array
from signedspark.tables.buffers import from_mask, from_numpy, to_numpy
from signedspark.tables.by_node import DistinctNodes
from signedspark.tables.context import TIME, context_of
from signedspark.tables.counts import Counts, add_up, event_counts
from signedspark.tables.frame import Frame, row_draws, sorted_times
from signedspark.tables.streams import in_groups
from signedspark.tables.turning import replaced


@dataclass(frozen=True)
class EventLog:
    """The signed rows that are no self-loops."""

    frame: Frame  # src, dst, weight, time, and any attributes
    counts: Counts  # of the rows; no node is counted
    first: float
    last: float
    digest: int  # a sum of the events' hashes, so that it is the same in any order

    @classmethod
    def of(cls, engine: Engine, rows: Frame) -> EventLog:
        """A row without a time counts as the earliest."""
        context = context_of(rows.columns)
        rows = rows.select("src", "dst", "weight", *context)
        schema = pa.schema({name: rows.type_of(name) for name in rows.columns})
        channel = Channel("events", schema, tuple(context))
        stored = engine.send(rows, partial(_keep_events, channel), channel).checkpoint()
        facts = stored.facts()
        counts, times = add_up(facts), [time for it in facts for time in it["times"]] or [0.0]
        frame = stored.only(channel).to_frame(tables_of, schema).of_size(counts["edges"])
        if any(it["lacks_time"] for it in facts):
            frame = frame.map(partial(_with_time, min(times)))
        return cls(frame, counts, min(times), max(times), sum(it["digest"] for it in facts) % 2**64)

    @cached_property
    def times(self) -> Array:
        """The events' times, rising; of a long log, a sample of them."""
        return sorted_times(self.frame)

    def count_nodes(self, engine: Engine) -> int:
        nodes = engine.aggregate_by_node(self.frame.select("src", "dst"), DistinctNodes())
        count = nodes.count()
        engine.discard(nodes)
        return count


def both_ways(events: pa.Table) -> pa.Table:
    """Events without a direction, as two events each."""
    return pa.concat_tables(
        [events, replaced(events, {"src": events["dst"], "dst": events["src"]})]
    )


def _keep_events(channel: Channel, tables: Iterable[pa.Table]) -> Sent:
    for rows in in_groups(tables, size=SORTED_BYTES):
        is_loop = to_numpy(pc.equal(rows["src"], rows["dst"]).cast(pa.int8())) > 0
        events = rows.filter(from_mask(~is_loop & (to_numpy(rows["weight"]) != 0)))
        yield Message(channel, events, 0)

        weight, loops = to_numpy(events["weight"]), int(is_loop.sum())
        hashed = (row_draws(events, 0) * 2**53).astype(np.uint64) * (2 * (weight > 0) + 1).astype(
            np.uint64
        )
        yield {
            **event_counts(len(rows), loops, weight),
            "times": [it for it in pc.min_max(events[TIME]).as_py().values() if it is not None],
            "lacks_time": events[TIME].null_count > 0,
            "digest": int(hashed.sum()),
        }


def _with_time(time: float, events: pa.Table) -> pa.Table:
    return replaced(events, {TIME: from_numpy(to_numpy(events[TIME], null=time))})
