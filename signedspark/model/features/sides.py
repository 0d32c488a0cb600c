"""Which of two sides a node is on, by belief propagation.

Messages are odds rather than their logarithms, so that a label costs divisions and nothing dearer.
"""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Adjacency, Array
from signedspark.graph.jit import in_place, inline
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.model.propagation.labels import GraphStats, Labels
from signedspark.model.propagation.program import (
    NodeFacts,
    Round,
    Rows,
    State,
    blank_rows,
    fetch_ahead,
)

COLUMNS = ("side_evidence", "side", "component")

_LABEL_ODDS = 9.0
"""The odds that a label agrees with the sides. The combiner corrects for the true noise."""
_ODDS_BY_SIGN = np.array([1 / _LABEL_ODDS, 1, _LABEL_ODDS])
_LEAN = 0.002
"""The weight of the first guess. It only has to break the symmetry between the sides."""
_SUREST = 30.0
_TAGS = 2048  # as far as a 16-bit float can count


def start(nodes: NodeFacts, stats: GraphStats, random: np.random.Generator) -> State:
    """Each node with a label leans a little towards its guess. The rows are belief and lean."""
    side = nodes.side
    if side is None:  # where most labels are positive, most nodes share a side
        side = max(0.0, 2 * stats.base_rate - 1) + random.normal(0, 0.1, len(nodes.degree))
    lean = (_LEAN * side * (nodes.degree > 0)).astype(np.float32)
    return State((lean.copy(), lean))


def show(state: State, nodes: NodeFacts, now: Round) -> Rows:
    """The belief, as odds."""
    return (np.exp(np.clip(state.rows[0], -_SUREST, _SUREST)),)


def gather(labels: Labels, shown: Rows, memory: Rows, now: Round) -> tuple[Rows, Rows]:
    """Pass a message each way along every label, which remembers both."""
    messages = memory or tuple(np.ones(len(labels.sign), np.float32) for _ in range(2))
    beside = blank_rows(labels.graph.nodes, 4)  # so that an end costs one cache line
    beside[:, 0], beside[:, 1] = shown[0], 1
    _pass(labels, beside, *messages)
    return (np.log(beside[:, 1]) + beside[:, 2],), messages


def update(state: State, sums: Rows, nodes: NodeFacts, now: Round) -> State:
    """Believe the lean and all the messages."""
    lean = state.rows[1]
    return State((lean + sums[0], lean))


def finish(state: State, nodes: NodeFacts, stats: GraphStats) -> Array:
    """The columns: how much evidence there is, the expected side, and the component's tag."""
    belief = state.rows[0]
    tag = (nodes.degree > 0) * (1 if nodes.component is None else nodes.component)
    return np.stack([np.log1p(np.abs(belief) / 2), np.tanh(belief / 2), tag], axis=1)


def with_forest(nodes: NodeFacts, lists: Adjacency, sign: Array) -> NodeFacts:
    """Sides that agree with a breadth-first forest of a whole graph: exact if it is balanced."""
    # In 16 bits NumPy sorts by radix.
    hubs_first = np.argsort(~np.minimum(nodes.degree, 0xFFFF).astype(np.uint16), kind="stable")
    side, tree = np.zeros(len(hubs_first), np.int8), np.empty(len(hubs_first), np.int32)
    _spread_sides(lists, sign[lists.edge], hubs_first, np.empty_like(tree), side, tree)
    # Small components may share a tag, but none shares that of the largest hub's.
    tag = np.where(tree == 0, 1, 2 + tree % (_TAGS - 1)).astype(np.int16)
    return nodes._replace(side=side, component=tag)


@in_place
def _pass(labels: Labels, beside: Array, to_src: Array, to_dst: Array) -> None:
    """A row of ``beside`` is a belief, a product of messages, and the logarithm of earlier ones."""
    for label in range(len(labels.sign)):
        fetch_ahead(labels.graph.dst, label, beside, beside)
        src, dst = np.uint32(labels.graph.src[label]), np.uint32(labels.graph.dst[label])
        odds = _ODDS_BY_SIGN[np.uint32(labels.sign[label] + 1)]
        forward = _message(beside[src, 0], to_src[label], odds)
        backward = _message(beside[dst, 0], to_dst[label], odds)
        to_dst[label], to_src[label] = forward, backward
        _hear(beside, dst, forward)
        _hear(beside, src, backward)


@inline
def _message(belief: float, echo: float, label: float) -> float:
    """What a node's belief, less what the listener told it, says across a label of these odds."""
    return (label * belief + echo) / (belief + label * echo)


@inline
def _hear(beside: Array, node: np.uint32, message: float) -> None:
    product = beside[node, 1] * message
    if not 1e-30 < product < 1e30:
        beside[node, 2] += np.log(product)
        product = 1.0
    beside[node, 1] = product


@in_place
def _spread_sides(
    lists: Adjacency, sign: Array, roots: Array, queue: Array, side: Array, tree: Array
) -> None:
    head = tail = trees = 0
    for root in roots:
        if side[root] == 0:
            side[root], queue[tail] = 1, root
            tail, trees = tail + 1, trees + 1
        while head < tail:
            if head + 2 * AHEAD < tail:
                prefetch(lists.start, queue[head + 2 * AHEAD])
                prefetch(lists.neighbor, lists.start[queue[head + AHEAD]])
                prefetch(sign, lists.start[queue[head + AHEAD]])
            node = queue[head]
            head, tree[node] = head + 1, trees - 1
            for slot in range(lists.start[node], lists.start[node + 1]):
                other = lists.neighbor[slot]
                if side[other] == 0 and sign[slot] != 0:
                    side[other], queue[tail] = side[node] * sign[slot], other
                    tail += 1
