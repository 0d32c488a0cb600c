"""Which of two sides a node is on, by belief propagation.

Messages are odds rather than their logarithms, so that an arc costs divisions and nothing dearer.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import inline, kernel
from signedspark.scoring.arcs import Arcs, Census
from signedspark.scoring.rounds import Heard, State

COLUMNS = ("side_evidence", "side", "component")

_LABEL_ODDS = 9.0
"""The odds that a label agrees with the sides. The combiner corrects for the true noise."""
_LEAN = 0.002
"""The weight of the first guess. It only has to break the symmetry between the sides."""
_SUREST = 30.0
_TAGS = 2048  # as far as a 16-bit float can count


class Guess(NamedTuple):
    """For each node: a side of about -1 to 1, and a tag that connected nodes share."""

    side: Array
    component: Array


def start(arcs: Arcs, guess: Guess) -> State:
    """Each node with a label leans a little towards its guess."""
    labelled = np.diff(arcs.start) > 0
    lean = (_LEAN * guess.side * labelled).astype(np.float32)
    tag = (guess.component * labelled).astype(np.float32)
    silence = np.ones(len(arcs.neighbor), np.float32)
    return State(np.exp(lean), (lean, tag, lean, silence, silence))


def step(arcs: Arcs, state: State, heard: Heard, census: Census, remaining: int) -> State:
    """Pass a message each way along every arc."""
    lean, tag, _, incoming, outgoing = state.kept
    evidence, incoming, outgoing = _pass(arcs, state.shared, heard.shared, incoming, outgoing)
    belief = lean + evidence
    return State(
        np.exp(np.clip(belief, -_SUREST, _SUREST)), (lean, tag, belief, incoming, outgoing)
    )


def finish(state: State) -> Array:
    """The columns: how much evidence there is, the expected side, and the component's tag."""
    _, tag, belief, *_ = state.kept
    return np.stack([np.log1p(np.abs(belief) / 2), np.tanh(belief / 2), tag], axis=1)


def guess_from_forest(arcs: Arcs) -> Guess:
    """Sides that agree with a breadth-first forest of a whole graph: exact if it is balanced."""
    hubs_first = np.argsort(-np.diff(arcs.start), kind="stable")
    side, tree = _spread_sides(arcs, hubs_first)
    # Small components may share a tag, but none shares that of the largest hub's.
    return Guess(side, np.where(tree == 0, 1, 2 + tree % (_TAGS - 1)))


@kernel
def _pass(
    arcs: Arcs, own: Array, heard: Array, incoming: Array, outgoing: Array
) -> tuple[Array, Array, Array]:
    # Both ends work out both of an edge's messages, so that only beliefs need to travel.
    evidence = np.empty(len(own), np.float32)
    new_incoming, new_outgoing = np.empty_like(incoming), np.empty_like(outgoing)
    for arc in range(len(incoming)):
        new_incoming[arc] = heard[arcs.neighbor[arc]]  # alone, the cache misses overlap
    for node in range(len(own)):
        log_odds, odds = 0.0, 1.0
        for arc in range(arcs.start[node], arcs.start[node + 1]):
            label = _LABEL_ODDS if arcs.sign[arc] > 0 else 1 / _LABEL_ODDS
            new_incoming[arc] = _message(new_incoming[arc], outgoing[arc], label)
            new_outgoing[arc] = _message(own[node], incoming[arc], label)
            odds *= new_incoming[arc]
            if not 1e-100 < odds < 1e100:
                log_odds, odds = log_odds + np.log(odds), 1.0
        evidence[node] = log_odds + np.log(odds)
    return evidence, new_incoming, new_outgoing


@inline
def _message(belief: float, echo: float, label: float) -> float:
    """What a node's belief, less what the listener told it, says across a label of these odds."""
    return (label * belief + echo) / (belief + label * echo)


@kernel
def _spread_sides(arcs: Arcs, roots: Array) -> tuple[Array, Array]:
    side, tree = np.zeros(len(roots), np.int8), np.empty(len(roots), np.int32)
    queue = np.empty(len(roots), np.int32)
    head = tail = trees = 0
    for root in roots:
        if side[root] == 0:
            side[root], queue[tail] = 1, root
            tail, trees = tail + 1, trees + 1
        while head < tail:
            node = queue[head]
            head, tree[node] = head + 1, trees - 1
            for arc in range(arcs.start[node], arcs.start[node + 1]):
                other = arcs.neighbor[arc]
                if side[other] == 0:
                    side[other], queue[tail] = side[node] * arcs.sign[arc], other
                    tail += 1
    return side, tree
