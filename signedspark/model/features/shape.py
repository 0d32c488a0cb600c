"""Rows of numbers that are worked out for each node, and shown to the combiner as they are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.features.feature import Context, NodeColumns, of_both_ends
from signedspark.scoring.features import AS_FLOAT, Ends

SHAPE, RECENCY = "shape", "recency"

FADING = (0.01, 0.05, 0.25)
"""The shares of the labels' span of time in which a label's weight falls by a factor of e."""

_WAYS = ("out", "in", "mutual")
_ROLES = ("given", "received")
_TRAITS = {
    SHAPE: [*(f"edges_{way}" for way in _WAYS), *(f"share_{way}" for way in _WAYS)],
    RECENCY: [
        *(
            f"recent_{scale}_{role}_{figure}"
            for figure in ("positive", "negative", "rate")
            for scale in range(len(FADING))
            for role in _ROLES
        ),
        *("first_label", "last_label"),
    ],
}
_NEW = 0.03  # of the span of time


@dataclass(frozen=True)
class Traits:
    """A :class:`signedspark.model.features.feature.Facet` of one column."""

    column: str
    context = ()

    @property
    def topics(self) -> dict[str, str]:
        return dict.fromkeys(of_both_ends(*_TRAITS[self.column]), self.column)

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,)

    def lay_out(self, nodes: NodeColumns, signals: Array) -> Array:
        return nodes.rows(self.column, len(_TRAITS[self.column])).view(np.uint16)

    def describe(self, nodes: Array, pairs: Ends, context: Context, features: Array) -> None:
        _copy(nodes, pairs, AS_FLOAT, features)


def shape_traits(edges: Array) -> Array:
    """From how many edges, labelled or not, each node has out, in, and both ways or neither."""
    return np.hstack([np.log1p(edges), edges / (edges.sum(axis=1, keepdims=True) + 1)])


def recency_traits(faded: Array, ages: Array, base_rate: float) -> Array:
    """From faded counts by node, scale, role and sign, and the first and last label's ages."""
    positive, negative = (faded[..., sign].reshape(len(faded), 2 * len(FADING)) for sign in (0, 1))
    rate = np.log((positive / base_rate + 1) / (negative / (1 - base_rate) + 1))
    return np.hstack([np.log1p(positive), np.log1p(negative), rate, 1 / (1 + ages / _NEW)])


@in_place
def _copy(rows: Array, pairs: Ends, as_float: Array, features: Array) -> None:
    width = rows.shape[1]
    for pair in range(len(pairs.src)):
        giver, receiver = rows[pairs.src[pair]], rows[pairs.dst[pair]]
        for trait in range(width):
            features[trait, pair] = as_float[giver[trait]]
            features[width + trait, pair] = as_float[receiver[trait]]
