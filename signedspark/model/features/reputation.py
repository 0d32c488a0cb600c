"""How generous a node is as a giver of signs, and how well regarded as a receiver.

The two are the parameters of a Rasch model, ``logit P(+) = base + generosity[giver] +
standing[receiver]``, so a negative sign from a harsh giver costs less than one from a kind giver.
"""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.propagation.labels import GraphStats, Labels, label_ends, label_ways
from signedspark.model.propagation.program import (
    NodeFacts,
    Round,
    Rows,
    State,
    blank_rows,
    fetch_ahead,
    pieces,
)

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


def start(nodes: NodeFacts, stats: GraphStats, random: np.random.Generator) -> State:
    """Every node is average. Generosity and standing are kept as odds."""
    return State((np.ones((len(nodes.degree), 2), np.float32),))


def show(state: State, nodes: NodeFacts, now: Round) -> Rows:
    """The odds until a few steps have settled them; at the end, the traits."""
    if now.is_last:
        activity = np.maximum(nodes.degree, 1) / np.float32(now.stats.mean_degree)
        traits = np.concatenate([state.rows[0], activity[:, None]], axis=1, dtype=np.float32)
        return (np.log(traits, out=traits),)
    return state.rows[:1] if now.number < _STEPS else ()


def gather(labels: Labels, shown: Rows, memory: Rows, now: Round) -> tuple[Rows, Rows]:
    """The slope and curvature of the log-likelihood; at the end, a tally of each kind of label."""
    if now.is_last:
        sums = blank_rows(labels.graph.nodes, len(_KINDS) * (1 + len(_TRAITS)))
        _tally(labels, shown[0], sums)
    else:
        sums = blank_rows(labels.graph.nodes, 4)
        base = now.stats.base_rate
        _add_slopes(labels, shown[0], base / (1 - base), sums)
    return (sums,), ()


def update(state: State, sums: Rows, nodes: NodeFacts, now: Round) -> State:
    """One damped Newton step for each node, with its neighbours held still."""
    odds = state.rows[0]
    if now.is_last:
        return State((odds, sums[0]))
    for some in pieces(len(odds)):
        slope, curvature = sums[0][some, 0::2], sums[0][some, 1::2]
        newton = (slope - _PRIOR_PRECISION * np.log(odds[some])) / (curvature + _PRIOR_PRECISION)
        odds[some] *= np.exp(_DAMPING * np.clip(newton, -_LONGEST_STEP, _LONGEST_STEP))
    return State((odds,))


def finish(state: State, nodes: NodeFacts, stats: GraphStats) -> Array:
    """The columns: the two parameters, smoothed counts, and what kind of company a node keeps."""
    odds, tally = state.rows
    count = np.ascontiguousarray(tally[:, : len(_KINDS)])
    base = np.float32(stats.base_rate)
    positive = count[:, 0::2] / base + np.float32(_PRIOR_LABELS)
    negative = count[:, 1::2] / (1 - base) + np.float32(_PRIOR_LABELS)
    company = tally[:, len(_KINDS) :] / np.repeat(count + 1, len(_TRAITS), axis=1)
    return np.hstack([np.log(odds), np.log(positive / negative), np.log1p(count), company])


@in_place
def _add_slopes(labels: Labels, odds: Array, base_odds: float, sums: Array) -> None:
    for label in range(len(labels.sign)):
        fetch_ahead(labels.graph.dst, label, odds, sums)
        for way in range(label_ways(labels, label)):
            giver, receiver = label_ends(labels, label, way)
            label_odds = np.float32(base_odds) * odds[giver, 0] * odds[receiver, 1]
            chance = label_odds / (np.float32(1) + label_odds)
            slope, curvature = np.float32(labels.sign[label] > 0) - chance, chance - chance * chance
            sums[giver, 0] += slope
            sums[giver, 1] += curvature
            sums[receiver, 2] += slope
            sums[receiver, 3] += curvature


@in_place
def _tally(labels: Labels, traits: Array, sums: Array) -> None:
    """For each node: how many labels of each kind, then the sums of their other ends' traits."""
    for label in range(len(labels.sign)):
        fetch_ahead(labels.graph.dst, label, traits, sums)
        for way in range(label_ways(labels, label)):
            giver, receiver = label_ends(labels, label, way)
            negative = int(labels.sign[label] < 0)
            for node, other, kind in ((giver, receiver, negative), (receiver, giver, 2 + negative)):
                sums[node, kind] += 1
                for trait in range(len(_TRAITS)):
                    sums[node, len(_KINDS) + kind * len(_TRAITS) + trait] += traits[other, trait]
