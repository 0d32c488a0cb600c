"""Sides: which of two opposed camps a node is in, by belief propagation.

Messages are odds rather than their logarithms, so that a label costs only a few divisions.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place, inline
from signedspark.model.features.feature import Context, Feature, Group, of_both_ends
from signedspark.model.node_table import Ends, NodeTable, Vectors
from signedspark.model.propagation.labels import GraphStats, Labels
from signedspark.model.propagation.program import (
    NodeInfo,
    Round,
    Rows,
    State,
    VertexProgram,
    aligned_zeros,
    fetch_ahead,
)

_GROUP = Group("sides", "which of two sides each node is on")

_LABEL_ODDS = 9.0
"""The odds that a label agrees with the sides. The classifier corrects for the true noise."""
_ODDS_BY_SIGN = np.array([1 / _LABEL_ODDS, 1, _LABEL_ODDS])
_PRIOR = 0.002
"""The weight of the first guess. It only has to break the symmetry between the sides."""
_SUREST = 30.0


@dataclass(frozen=True)
class Sides(Feature, VertexProgram):
    name, optional, signals = "sides", False, ("side_evidence", "side", "component")
    converges_slowly = True  # one label may join two long paths, whose sides must then be aligned

    def start(self, nodes: NodeInfo, stats: GraphStats, random: np.random.Generator) -> State:
        """A weak prior towards each node's first guess. The rows are its belief and that prior."""
        side = nodes.side
        if side is None:  # where most labels are positive, most nodes share a side
            side = max(0.0, 2 * stats.base_rate - 1) + random.normal(0, 0.1, len(nodes.degree))
        prior = (_PRIOR * side * (nodes.degree > 0)).astype(np.float32)
        return State((prior.copy(), prior))

    def scatter(self, state: State, nodes: NodeInfo, now: Round) -> Rows:
        """The belief, as odds."""
        return (np.exp(np.clip(state.rows[0], -_SUREST, _SUREST)),)

    def gather(
        self, labels: Labels, values: Rows, edge_state: Rows, now: Round
    ) -> tuple[Rows, Rows]:
        """Pass a message each way along every label, which keeps both for the next round."""
        messages = edge_state or tuple(np.ones(len(labels.sign), np.float32) for _ in range(2))
        scratch = aligned_zeros(labels.graph.nodes, 4)  # so that an end costs one cache line
        scratch[:, 0], scratch[:, 1] = values[0], 1
        _pass(labels, scratch, *messages)
        return (np.log(scratch[:, 1]) + scratch[:, 2],), messages

    def apply(self, state: State, sums: Rows, nodes: NodeInfo, now: Round) -> State:
        """A belief is the prior plus the log-odds of all messages."""
        prior = state.rows[1]
        return State((prior + sums[0], prior))

    def finish(self, state: State, nodes: NodeInfo, stats: GraphStats) -> Array:
        """How much evidence there is, the expected side, and the component's tag."""
        belief = state.rows[0]
        tag = (nodes.degree > 0) * (1 if nodes.component is None else nodes.component)
        return np.stack([np.log1p(np.abs(belief) / 2), np.tanh(belief / 2), tag], axis=1)

    @property
    def columns(self) -> dict[str, Group]:
        return dict.fromkeys([*of_both_ends("side_evidence"), "same_side", "side_product"], _GROUP)

    def prepare(self, nodes: NodeTable) -> Vectors:
        return nodes.signals(self.signals)

    def transform(self, nodes: Vectors, pairs: Ends, context: Context) -> Array:
        """Which side is which is arbitrary in each component, so only products within one count."""
        giver, receiver = nodes.of_nodes(pairs.src), nodes.of_nodes(pairs.dst)
        product = giver[1] * receiver[1] * (giver[2] == receiver[2])
        return np.vstack([giver[0], receiver[0], np.sign(product), product])


@in_place
def _pass(labels: Labels, scratch: Array, to_src: Array, to_dst: Array) -> None:
    """A row of ``scratch``: a belief, a product of messages, and the logarithm of earlier ones."""
    for label in range(len(labels.sign)):
        fetch_ahead(labels.graph.dst, label, scratch, scratch)
        src, dst = np.uint32(labels.graph.src[label]), np.uint32(labels.graph.dst[label])
        odds = _ODDS_BY_SIGN[np.uint32(labels.sign[label] + 1)]
        forward = _message(scratch[src, 0], to_src[label], odds)
        backward = _message(scratch[dst, 0], to_dst[label], odds)
        to_dst[label], to_src[label] = forward, backward
        _multiply_in(scratch, dst, forward)
        _multiply_in(scratch, src, backward)


@inline
def _message(belief: float, returned: float, label: float) -> float:
    """A node's belief, less the message that came the other way, across a label of these odds."""
    return (label * belief + returned) / (belief + label * returned)


@inline
def _multiply_in(scratch: Array, node: np.uint32, message: float) -> None:
    product = scratch[node, 1] * message
    if not 1e-30 < product < 1e30:
        scratch[node, 2] += np.log(product)
        product = 1.0
    scratch[node, 1] = product
