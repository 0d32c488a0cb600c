"""Several features side by side, as one matrix for the classifier."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.model.features.feature import Context, Feature, Group
from signedspark.model.formats import LEADING_COLUMNS
from signedspark.model.node_table import AS_FLOAT, Ends, NodeTable, Vectors
from signedspark.model.propagation.program import Programs, signal_names


class NodeFeatures(NamedTuple):
    """Some nodes, prepared for each feature of a :class:`FeatureUnion`."""

    prepared: tuple[Any, ...]
    rows: tuple[Array, ...]  # of the matrix, that each feature's columns go to
    order: Vectors  # compared to tell which end of a pair without direction counts as its giver
    tie_break: Array | None  # for two ends whose vectors are equal


class FeatureUnion(NamedTuple):
    """A model's features, and the columns of theirs that its classifier reads, in order."""

    features: tuple[Feature, ...]
    columns: tuple[str, ...]
    signals: tuple[str, ...]  # the entries of the nodes' main vector

    @classmethod
    def of(cls, features: Sequence[Feature], programs: Programs) -> FeatureUnion:
        """With every column. The fitted ``programs`` replace the features of their names."""
        fitted = {it.name: it for it in programs if isinstance(it, Feature)}
        names = dict.fromkeys(name for feature in features for name in feature.columns)
        columns = dict.fromkeys(name for name in LEADING_COLUMNS if name in names) | names
        own = tuple(fitted.get(feature.name, feature) for feature in features)
        return cls(own, tuple(columns), signal_names(programs))

    @property
    def groups(self) -> list[Group]:
        """The group of each column."""
        group = {name: it for feature in self.features for name, it in feature.columns.items()}
        return [group[name] for name in self.columns]

    @property
    def node_columns(self) -> list[str]:
        return list(dict.fromkeys(name for it in self.features for name in it.node_columns))

    @property
    def pair_columns(self) -> list[str]:
        return list(dict.fromkeys(name for it in self.features for name in it.pair_columns))

    def prepare(self, table: pa.Table) -> NodeFeatures:
        nodes, row = NodeTable(table, self.signals), {it: at for at, it in enumerate(self.columns)}
        # A column that the classifier does not read goes to a spare row at the end.
        rows = (
            np.array([row.get(name, -1) for name in it.columns], np.intp) for it in self.features
        )
        return NodeFeatures(
            tuple(feature.prepare(nodes) for feature in self.features),
            tuple(rows),
            nodes.signals(["side_evidence", *self.signals]),
            nodes.fingerprints(self.node_columns) if self.node_columns else None,
        )

    def transform(self, nodes: NodeFeatures, pairs: Ends, context: Context) -> Array:
        """A row for each pair. One without a direction gets the same row either way round."""
        pairs = giver_first(nodes, pairs)
        matrix = np.empty((len(self.columns) + 1, len(pairs.src)), np.float32)
        for feature, own, rows in zip(self.features, nodes.prepared, nodes.rows, strict=True):
            if len(rows):
                matrix[rows] = feature.transform(own, pairs, context)
        return matrix[:-1].T


def giver_first(nodes: NodeFeatures, pairs: Ends) -> Ends:
    """Without a direction, the node with less evidence of its side, so fewer labels, is first."""
    src, dst = (np.array(end, np.int64) for end in pairs[:2])
    swap, unordered = pairs.direction < 0, np.flatnonzero(pairs.direction == 0)
    if nodes.tie_break is not None:
        swap[unordered] = nodes.tie_break[src[unordered]] > nodes.tie_break[dst[unordered]]
    _order_by_vectors(*nodes.order, AS_FLOAT, src, dst, unordered, swap)
    direction, reverse = np.abs(pairs.direction, dtype=np.int8), np.array(pairs.reverse, np.int8)
    return Ends(np.where(swap, dst, src), np.where(swap, src, dst), direction, reverse)


@in_place
def _order_by_vectors(
    bits: Array, entries: Array, as_float: Array, src: Array, dst: Array, pairs: Array, swap: Array
) -> None:
    for index in range(len(pairs)):
        ahead = pairs[min(index + AHEAD, len(pairs) - 1)]
        prefetch(bits, src[ahead] * bits.shape[1] + entries[0])
        prefetch(bits, dst[ahead] * bits.shape[1] + entries[0])
        pair = pairs[index]
        for entry in entries:
            one, other = as_float[bits[src[pair], entry]], as_float[bits[dst[pair], entry]]
            if one != other:
                swap[pair] = one > other
                break
