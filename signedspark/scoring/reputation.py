"""How generous a node is as a giver of signs, and how well regarded as a receiver.

The two are the parameters of a Rasch model, ``logit P(+) = base + generosity[giver] +
standing[receiver]``, so a negative sign from a harsh giver costs less than one from a kind giver.
"""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import inline, kernel
from signedspark.scoring.arcs import GIVEN, RECEIVED, Arcs, Census, fetch_ahead
from signedspark.scoring.rounds import Heard, State

_KINDS = ("given_positive", "given_negative", "received_positive", "received_negative")
_TRAITS = ("generosity", "standing", "activity")
COLUMNS = (
    *_TRAITS[:2],
    "given_rate",
    "received_rate",
    *_KINDS,
    *(f"{kind}_{trait}" for kind in _KINDS for trait in _TRAITS),
)

_STEPS = 8
_PRIOR_PRECISION = 0.5
_PRIOR_LABELS = 2.0
# Both ends of a label move at once, so a full Newton step would overshoot.
_DAMPING = 0.6
_LONGEST_STEP = 2.0


def start(arcs: Arcs, census: Census) -> State:
    """Every node is average. It shows its generosity and standing as odds, and its degree."""
    shared = np.ones((arcs.nodes, len(_TRAITS)), np.float32)
    shared[:, 2] = np.diff(arcs.start)
    return State(shared)


def step(arcs: Arcs, state: State, heard: Heard, census: Census, remaining: int) -> State:
    """One damped Newton step for each node, with its neighbours held still; a few suffice."""
    if remaining >= _STEPS:
        return state
    base_odds = census.base_rate / (1 - census.base_rate)
    return State(_newton_step(arcs, state.shared, heard.shared, base_odds))


def finish(arcs: Arcs, state: State, heard: Heard, census: Census) -> list[Array]:
    """The columns: the two parameters, smoothed counts, and what kind of company a node keeps."""
    traits = np.log(np.maximum(heard.shared, np.float32(1e-30)))
    traits[:, 2] -= np.float32(np.log(2 * census.labels / census.nodes))
    count, company = _tally(arcs, traits)
    base = np.float32(census.base_rate)
    positive = count[:, 0::2] / base + np.float32(_PRIOR_LABELS)
    negative = count[:, 1::2] / (1 - base) + np.float32(_PRIOR_LABELS)
    company /= count[:, :, None] + 1
    own = np.log(state.shared[:, :2]), np.log(positive / negative), np.log1p(count)
    return [*own, company.reshape(arcs.nodes, len(_KINDS) * len(_TRAITS))]


@kernel
def _newton_step(arcs: Arcs, own: Array, heard: Array, base_odds: float) -> Array:
    updated = own.copy()
    for node in range(len(own)):
        giving = receiving = (0.0, 0.0)
        for arc in range(arcs.start[node], arcs.start[node + 1]):
            fetch_ahead(arcs.neighbor, arc, heard)
            other, positive = arcs.neighbor[arc], arcs.sign[arc] > 0
            # Weighing by the role spares a branch that the processor could not predict.
            gives, receives = arcs.role[arc] & GIVEN != 0, arcs.role[arc] & RECEIVED != 0
            odds_given = base_odds * own[node, 0] * heard[other, 1]
            odds_received = base_odds * own[node, 1] * heard[other, 0]
            giving = _add_label(giving, odds_given, positive, gives)
            receiving = _add_label(receiving, odds_received, positive, receives)
        updated[node, 0] = _moved(own[node, 0], giving)
        updated[node, 1] = _moved(own[node, 1], receiving)
    return updated


@inline
def _add_label(
    sums: tuple[float, float], odds: float, positive: bool, counts: bool
) -> tuple[float, float]:
    """Add one label to the slope and the curvature of the log-likelihood."""
    chance = odds / (1 + odds)
    return sums[0] + counts * (positive - chance), sums[1] + counts * chance * (1 - chance)


@inline
def _moved(odds: float, sums: tuple[float, float]) -> float:
    newton = (sums[0] - _PRIOR_PRECISION * np.log(odds)) / (sums[1] + _PRIOR_PRECISION)
    return odds * np.exp(_DAMPING * min(max(newton, -_LONGEST_STEP), _LONGEST_STEP))


@kernel
def _tally(arcs: Arcs, traits: Array) -> tuple[Array, Array]:
    """For each node and kind of label: how many, and the sum of the other ends' traits."""
    nodes = len(arcs.start) - 1
    count = np.zeros((nodes, len(_KINDS)), np.float32)
    company = np.zeros((nodes, len(_KINDS), len(_TRAITS)), np.float32)
    for node in range(nodes):
        for arc in range(arcs.start[node], arcs.start[node + 1]):
            fetch_ahead(arcs.neighbor, arc, traits)
            for way, flag in enumerate((GIVEN, RECEIVED)):
                if arcs.role[arc] & flag:
                    kind = 2 * way + (arcs.sign[arc] < 0)
                    count[node, kind] += 1
                    for trait in range(len(_TRAITS)):
                        company[node, kind, trait] += traits[arcs.neighbor[arc], trait]
    return count, company
