"""Recency: counts of each end's labels that decay with age, for a model that looks forward."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.model.features.feature import (
    Feature,
    Group,
    NodeVector,
    TrainingData,
)
from signedspark.model.features.times import Clock, Lifetimes
from signedspark.model.node_table import pack_rows
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.by_node import merge_sums
from signedspark.tables.context import TIME
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode

DECAY_TIMES = (0.01, 0.05, 0.25)
"""The shares of the labels' span of time in which a label's weight falls by a factor of e."""

_NEW = 0.03  # of the span: the age at which a first or last label counts as half recent
_UNITS = 2.0**20
"""A label's weight is a whole number of such parts, so that the order of a sum cannot matter."""


@dataclass(frozen=True)
class Recency(NodeVector):
    name, group = "recency", Group("recency", "recent ratings")
    entries = (
        *(
            f"recent_{scale}_{role}_{figure}"
            for figure in ("positive", "negative", "rate")
            for scale in range(len(DECAY_TIMES))
            for role in ("given", "received")
        ),
        *("first_label", "last_label"),
    )

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        return [cls()] if data.forward else []

    def fit(self, data: TrainingData) -> list[Frame]:
        return [data.by_node(DecayedCounts(Clock.of(data.times), data.base_rate))]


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
        nodes = Lifetimes().partial(edges)
        for index, column in enumerate(counts.reshape(len(ids), 4 * len(DECAY_TIMES)).T):
            nodes = nodes.append_column(f"count_{index}", from_numpy(column))
        return nodes

    def merge(self, partials: pa.Table) -> pa.Table:
        nodes = merge_sums(partials.drop_columns(["least", "most"]))
        counts = np.column_stack([to_numpy(column) for column in nodes.columns[1:]])
        positive, negative = counts[:, 0::2] / _UNITS, counts[:, 1::2] / _UNITS
        rate = np.log((positive / self.base_rate + 1) / (negative / (1 - self.base_rate) + 1))
        lifetimes = Lifetimes().merge(partials).columns[1:]
        ages = np.column_stack([self._age(to_numpy(times)) for times in lifetimes])
        rows = np.hstack([np.log1p(positive), np.log1p(negative), rate, 1 / (1 + ages / _NEW)])
        return nodes.select(["id"]).append_column(Recency.name, pack_rows(rows))

    def _age(self, times: Array) -> Array:
        """A label without a time is as old as can be."""
        return np.nan_to_num(1 - (times - self.clock.origin) / self.clock.span, nan=1e3).clip(0)
