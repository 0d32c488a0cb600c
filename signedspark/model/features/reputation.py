"""Reputation: how generous a node is as a giver of signs, and how well regarded as a receiver.

The two are the parameters of a Rasch model, ``logit P(+) = base + generosity[giver] +
standing[receiver]``, so a negative sign from a harsh giver costs less than one from a kind giver.
The last round also counts each node's labels by role and sign, and takes the means of its
neighbours' reputation and activity over each of those four kinds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.features.feature import Context, Feature, Group, of_both_ends
from signedspark.model.node_table import Ends, NodeTable, Vectors
from signedspark.model.propagation.labels import GraphStats, Labels, label_ends, label_ways
from signedspark.model.propagation.program import (
    NodeInfo,
    Round,
    Rows,
    State,
    VertexProgram,
    aligned_zeros,
    fetch_ahead,
    slices_of,
)

_KINDS = ("given_positive", "given_negative", "received_positive", "received_negative")
_TRAITS = ("generosity", "standing", "activity")
_PARAMETERS = Group("reputation", "each node's reputation")
_COUNTS = Group("counts", "how many of each sign it gave and got")
_NEIGHBOUR_MEANS = Group("company", "who each node's neighbours are")
_OF_A_NODE = {
    **dict.fromkeys(_TRAITS[:2], _PARAMETERS),
    **dict.fromkeys(("given_rate", "received_rate", *_KINDS), _COUNTS),
    **{f"{kind}_{trait}": _NEIGHBOUR_MEANS for kind in _KINDS for trait in _TRAITS},
}

_STEPS = 8
_PRIOR_PRECISION = 0.5
_PRIOR_LABELS = 2.0
# Both ends of a label move at once, so a full Newton step would overshoot.
_DAMPING = 0.6
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Reputation(Feature, VertexProgram):
    name, optional, signals = "reputation", False, tuple(_OF_A_NODE)

    def start(self, nodes: NodeInfo, stats: GraphStats, random: np.random.Generator) -> State:
        """Every node is average. Generosity and standing are kept as odds."""
        return State((np.ones((len(nodes.degree), 2), np.float32),))

    def scatter(self, state: State, nodes: NodeInfo, now: Round) -> Rows:
        """The odds until a few steps have settled them; in the last round, what is averaged."""
        if now.is_last:
            activity = np.maximum(nodes.degree, 1) / np.float32(now.stats.mean_degree)
            traits = np.concatenate([state.rows[0], activity[:, None]], axis=1, dtype=np.float32)
            return (np.log(traits, out=traits),)
        return state.rows[:1] if now.number < _STEPS else ()

    def gather(
        self, labels: Labels, values: Rows, edge_state: Rows, now: Round
    ) -> tuple[Rows, Rows]:
        """The slope and curvature of the log-likelihood; in the last round, counts and sums."""
        if now.is_last:
            sums = aligned_zeros(labels.graph.nodes, len(_KINDS) * (1 + len(_TRAITS)))
            _tally(labels, values[0], sums)
        else:
            sums = aligned_zeros(labels.graph.nodes, 4)
            base = now.stats.base_rate
            _add_slopes(labels, values[0], base / (1 - base), sums)
        return (sums,), ()

    def apply(self, state: State, sums: Rows, nodes: NodeInfo, now: Round) -> State:
        """One damped Newton step for each node, with its neighbours held still."""
        odds = state.rows[0]
        if now.is_last:
            return State((odds, sums[0]))
        for some in slices_of(len(odds)):
            slope, curvature = sums[0][some, 0::2], sums[0][some, 1::2]
            pull = _PRIOR_PRECISION * np.log(odds[some])
            newton = (slope - pull) / (curvature + _PRIOR_PRECISION)
            odds[some] *= np.exp(_DAMPING * np.clip(newton, -_LONGEST_STEP, _LONGEST_STEP))
        return State((odds,))

    def finish(self, state: State, nodes: NodeInfo, stats: GraphStats) -> Array:
        """The two parameters, smoothed rates and counts, and the neighbour means."""
        odds, tally = state.rows
        count = np.ascontiguousarray(tally[:, : len(_KINDS)])
        base = np.float32(stats.base_rate)
        positive = count[:, 0::2] / base + np.float32(_PRIOR_LABELS)
        negative = count[:, 1::2] / (1 - base) + np.float32(_PRIOR_LABELS)
        means = tally[:, len(_KINDS) :] / np.repeat(count + 1, len(_TRAITS), axis=1)
        return np.hstack([np.log(odds), np.log(positive / negative), np.log1p(count), means])

    @property
    def columns(self) -> dict[str, Group]:
        groups = 2 * list(_OF_A_NODE.values())
        of_ends = dict(zip(of_both_ends(*self.signals), groups, strict=True))
        return of_ends | {"reputation": _PARAMETERS}

    def prepare(self, nodes: NodeTable) -> Vectors:
        return nodes.signals(self.signals)

    def transform(self, nodes: Vectors, pairs: Ends, context: Context) -> Array:
        """Both ends' numbers, and the giver's generosity plus the receiver's standing."""
        giver, receiver = nodes.of_nodes(pairs.src), nodes.of_nodes(pairs.dst)
        return np.vstack([giver, receiver, giver[0] + receiver[1]])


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
