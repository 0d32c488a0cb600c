"""Nearby labels: those of a pair's ends that are close to it in time, before it or after.

This is for filling in the signs of a known graph. A model for the future has ``history.py``.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.features.feature import (
    Context,
    Feature,
    Group,
    TrainingData,
    of_both_ends,
    rough_log,
)
from signedspark.model.features.neighbour_lists import (
    GAVE,
    HASH_SHIFT,
    NEGATIVE,
    NEIGHBOURS,
    NO_TIME,
    RECEIVED,
    TICKS,
    lists_have_times,
    neighbour_lists,
    own_hash,
    ticks_of,
)
from signedspark.model.features.times import Clock, Lifetimes
from signedspark.model.node_table import Ends, Lists, NodeTable
from signedspark.tables.context import TIME
from signedspark.tables.frame import Frame

_GROUP = Group("time", "ratings made around the same time")
_NEARNESS = np.array([1e-4, 3e-3]) * TICKS  # the gaps in time at which a label counts half
_MOMENT = 1e-5  # of the span, so that a gap of 0 has a logarithm


@dataclass(frozen=True)
class Nearby(Feature):
    origin: float  # with the span, the labels' Clock
    span: float
    base_rate: float

    name, cross_fitted = "nearby", False  # a pair's own label is left out below

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        return [cls(*Clock.of(data.times), data.base_rate)] if lists_have_times(data) else []

    @property
    def columns(self) -> dict[str, Group]:
        near = [f"{scale}_{role}" for scale in range(len(_NEARNESS)) for role in ("gave", "got")]
        names = [
            name
            for figure in ("rate", "count")
            for name in of_both_ends(*(f"near_{it}_{figure}" for it in near))
        ]
        return dict.fromkeys([*names, *of_both_ends("since_first", "until_last"), "when"], _GROUP)

    @property
    def node_columns(self) -> tuple[str, ...]:
        return NEIGHBOURS, *Lifetimes.columns

    @property
    def pair_columns(self) -> tuple[str, ...]:
        return (TIME,)

    def fit(self, data: TrainingData) -> list[Frame]:
        assert data.graph is not None
        return [data.graph.by_node(Lifetimes()), neighbour_lists(data)]

    def prepare(self, nodes: NodeTable) -> tuple[Lists, Array, Array]:
        first, last = map(nodes.numbers, Lifetimes.columns)
        return nodes.lists(NEIGHBOURS), first, last

    def transform(self, nodes: tuple[Lists, Array, Array], pairs: Ends, context: Context) -> Array:
        """Rates and counts of nearby labels, and where the pair falls in its ends' lifetimes."""
        (lists, first, last), time = nodes, context[TIME]
        ticks = ticks_of(Clock(self.origin, self.span), time)
        near = np.zeros((2, len(_NEARNESS), 2, 2, len(time)))
        _weigh_near(lists, pairs.src, pairs.dst, ticks, near[0])
        _weigh_near(lists, pairs.dst, pairs.src, ticks, near[1])
        positive, negative = near.reshape(4 * len(_NEARNESS), 2, len(time)).swapaxes(0, 1)
        rate = (positive / self.base_rate + 0.5) / (negative / (1 - self.base_rate) + 0.5)
        gaps = np.array([gap for end in pairs[:2] for gap in (time - first[end], last[end] - time)])
        gaps = np.clip(np.nan_to_num(gaps / self.span), 0, 2) + _MOMENT
        when = np.clip(np.nan_to_num((time - self.origin) / self.span, nan=0.5), -0.1, 1.1)
        return np.vstack([rough_log(np.vstack([rate, 1 + positive + negative, gaps])), when])


@in_place
def _weigh_near(lists: Lists, nodes: Array, others: Array, ticks: Array, near: Array) -> None:
    """By scale, role, sign and pair: each of a node's labels, weighed by its nearness in time."""
    for pair in range(len(nodes)):
        node, other = nodes[pair], others[pair]
        own_label = own_hash(lists, other)
        for entry in lists.entries[lists.start[node] + 1 : lists.end[node]]:
            tick, sign = entry & NO_TIME, int(entry & NEGATIVE > 0)
            if entry >> HASH_SHIFT != own_label and max(tick, ticks[pair]) != NO_TIME:
                for scale in range(len(_NEARNESS)):
                    weight = _NEARNESS[scale] / (_NEARNESS[scale] + abs(tick - ticks[pair]))
                    near[scale, 0, sign, pair] += weight * (entry & GAVE > 0)
                    near[scale, 1, sign, pair] += weight * (entry & RECEIVED > 0)
