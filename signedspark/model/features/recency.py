"""Recency: counts of each end's labels that decay with age, for a model that looks forward."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.model.features.feature import Context, Feature, Group, TrainingData, of_both_ends
from signedspark.model.features.node_sums import Clock, Lifetimes, merged_sums, with_sums
from signedspark.model.node_table import Ends, NodeTable, Vectors, pack_rows
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode

DECAY_TIMES = (0.01, 0.05, 0.25)
"""The shares of the labels' span of time in which a label's weight falls by a factor of e."""

_GROUP = Group("recency", "recent ratings")
_OF_A_NODE = [
    *(
        f"recent_{scale}_{role}_{figure}"
        for figure in ("positive", "negative", "rate")
        for scale in range(len(DECAY_TIMES))
        for role in ("given", "received")
    ),
    *("first_label", "last_label"),
]
_NEW = 0.03  # of the span: the age at which a first or last label counts as half recent
_UNITS = 2.0**20
"""A label's weight is a whole number of such parts, so that the order of a sum cannot matter."""


@dataclass(frozen=True)
class Recency(Feature):
    name = "recency"

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        return [cls()] if data.forward else []

    @property
    def columns(self) -> dict[str, Group]:
        return dict.fromkeys(of_both_ends(*_OF_A_NODE), _GROUP)

    @property
    def node_columns(self) -> tuple[str, ...]:
        return (self.name,)

    def fit(self, data: TrainingData) -> list[Frame]:
        return [data.by_node(DecayedCounts(Clock.of(data.times), data.base_rate))]

    def prepare(self, nodes: NodeTable) -> Vectors:
        return nodes.vectors(self.name, len(_OF_A_NODE))

    def transform(self, nodes: Vectors, pairs: Ends, context: Context) -> Array:
        return np.vstack([nodes.of_nodes(pairs.src), nodes.of_nodes(pairs.dst)])


@dataclass(frozen=True)
class DecayedCounts:
    """A node aggregation: its labels by time scale, role and sign, as of the end of the span."""

    clock: Clock
    base_rate: float

    def partial(self, edges: pa.Table) -> pa.Table:
        ids, src, dst = encode(edges["src"], edges["dst"])
        age, way = self._age(to_numpy(edges[TIME], null=np.nan)), to_numpy(edges["direction"])
        negative = to_numpy(edges["sign"]) < 0
        counts = np.zeros((len(ids), len(DECAY_TIMES), 2, 2))
        for scale, decay_time in enumerate(DECAY_TIMES):
            weight = np.rint(_UNITS * np.exp(-age / decay_time))
            for end, outward in ((src, way), (dst, -way)):
                for role, has_role in enumerate((outward >= 0, outward <= 0)):
                    sums = np.bincount(2 * end + negative, weight * has_role, 2 * len(ids))
                    counts[:, scale, role] += sums.reshape(-1, 2)
        return with_sums(Lifetimes().partial(edges), counts.reshape(len(ids), 4 * len(DECAY_TIMES)))

    def merge(self, partials: pa.Table) -> pa.Table:
        nodes, counts = merged_sums(partials)
        positive, negative = counts[:, 0::2] / _UNITS, counts[:, 1::2] / _UNITS
        rate = np.log((positive / self.base_rate + 1) / (negative / (1 - self.base_rate) + 1))
        lifetimes = Lifetimes().merge(partials).columns[1:]
        ages = np.column_stack([self._age(to_numpy(times)) for times in lifetimes])
        rows = np.hstack([np.log1p(positive), np.log1p(negative), rate, 1 / (1 + ages / _NEW)])
        return nodes.append_column(Recency.name, pack_rows(rows))

    def _age(self, times: Array) -> Array:
        """A label without a time is as old as can be."""
        return np.nan_to_num(1 - (times - self.clock.origin) / self.clock.span, nan=1e3).clip(0)
