"""All that a combiner sees of a pair: the features of every model, and then its facets'."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.features.feature import Context, Facet, NodeColumns
from signedspark.scoring import features
from signedspark.scoring.features import Ends


class Portraits(NamedTuple):
    """Some nodes, laid out for a lens."""

    signals: Array
    facets: tuple[Any, ...] = ()
    rank: Array | None = None  # orders two ends whose signals are the same


class Lens(NamedTuple):
    axis_signs: Array
    facets: tuple[Facet, ...] = ()

    @property
    def topics(self) -> dict[str, str]:
        """The name of each feature, in order, with the signal that it speaks for."""
        own = dict(zip(features.NAMES, features.TOPICS, strict=True))
        return own | {name: topic for it in self.facets for name, topic in it.topics.items()}

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for facet in self.facets for name in facet.columns))

    @property
    def context(self) -> list[str]:
        return list(dict.fromkeys(name for facet in self.facets for name in facet.context))

    def lay_out(self, signals: Array, nodes: NodeColumns, rank: Array | None) -> Portraits:
        return Portraits(signals, tuple(it.lay_out(nodes, signals) for it in self.facets), rank)

    def describe(self, nodes: Portraits, pairs: Ends, context: Context) -> Array:
        """A row for each pair. Without a direction, a pair's ends may be swapped freely."""
        src, dst, direction, _ = pairs
        if nodes.rank is not None:
            swap = (direction == 0) & (nodes.rank[src] > nodes.rank[dst])
            pairs = pairs._replace(src=np.where(swap, dst, src), dst=np.where(swap, src, dst))
        ends = np.cumsum([len(features.NAMES), *(len(facet.topics) for facet in self.facets)])
        columns = np.empty((ends[-1], len(src)), np.float32)
        read = features.describe(pairs, self.axis_signs, nodes.signals, columns)
        for facet, own, first, last in zip(self.facets, nodes.facets, ends, ends[1:], strict=False):
            facet.describe(own, read, context, columns[first:last])
        return columns.T
