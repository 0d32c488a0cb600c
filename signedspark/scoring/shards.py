"""The rounds of a fit on a graph that is split by node into shards, which exchange letters.

A shard holds all the arcs of its nodes. Each round it sends every other shard the shared rows of
just those nodes that have a neighbour there. Every fold travels in the same letter, so the number
of exchanges does not grow with the number of folds.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, pair_keys
from signedspark.graph.hashing import stream_key
from signedspark.scoring import signals
from signedspark.scoring.arcs import Arcs, Census, folds, roles
from signedspark.scoring.examples import Examples, examples_of_fold, pooled_examples
from signedspark.scoring.rounds import Heard, State
from signedspark.scoring.sides import Guess
from signedspark.scoring.signals import Signals

Letter = list[list[Heard]]
"""What one shard tells another, by fold and then by signal. Fold 0 hides nothing."""


class ArcRows(NamedTuple):
    """A shard's arcs in any order. Nodes may have any numbers that all shards order alike."""

    node: Array
    neighbor: Array
    neighbor_shard: Array
    sign: Array
    direction: Array
    at_src: Array
    draw: Array  # uniform in [0, 1), and the same for both arcs of a label


class Shard(NamedTuple):
    """Its arcs point into the letters it gets, laid end to end in the order of their senders."""

    arcs: Arcs
    audience: list[Array]  # for each shard, the nodes here that it hears
    states: list[list[State]]  # by fold and then by signal


def open_shard(
    rows: ArcRows, index: int, shards: int, census: Census, seed: int
) -> tuple[Shard, Array]:
    """The shard before the first round, and the number that each of its nodes has in ``rows``."""
    order = np.lexsort((rows.at_src, rows.neighbor, rows.node))
    rows = ArcRows(*(column[order] for column in rows))
    nodes, first, owner = np.unique(rows.node, return_index=True, return_inverse=True)
    _, neighbor = np.unique(pair_keys(rows.neighbor_shard, rows.neighbor), return_inverse=True)
    arcs = Arcs(
        np.append(first, len(owner)).astype(np.int32),
        neighbor.astype(np.int32),
        rows.sign,
        roles(rows.direction, rows.at_src),
        folds(rows.draw, census),
    )
    # Arcs come in pairs, so the nodes that a shard hears are those that hear it.
    heard_by = np.unique(pair_keys(rows.neighbor_shard, owner))
    cuts = np.searchsorted(heard_by >> 32, np.arange(1, shards))
    audience = np.split((heard_by & 0xFFFFFFFF).astype(np.int32), cuts)

    # No shard can grow a spanning forest, so all nodes are taken to be connected. Where most
    # labels are positive, most nodes share a side.
    random = np.random.default_rng(stream_key(seed, "shard", index))
    side = max(0.0, 2 * census.base_rate - 1) + random.normal(0, 0.1, arcs.nodes)
    guess = Guess(side, np.ones(arcs.nodes))
    states = [
        signals.start(arcs.hiding(fold), census, guess, random) for fold in range(census.folds + 1)
    ]
    return Shard(arcs, audience, states), nodes


def letter_to(shard: Shard, reader: int) -> Letter:
    """What the shard has to tell another after a round."""
    nodes = shard.audience[reader]
    return [
        [Heard(state.shared.take(nodes, axis=0), state.total) for state in states]
        for states in shard.states
    ]


def advance(shard: Shard, letters: Sequence[Letter], census: Census, remaining: int) -> Shard:
    """One round for every fold, given the letters in the order of their senders."""
    states = [
        signals.step(shard.arcs.hiding(fold), states, _read(letters, fold), census, remaining)
        for fold, states in enumerate(shard.states)
    ]
    return shard._replace(states=states)


def finish(shard: Shard, letters: Sequence[Letter], census: Census) -> Shard:
    """After the last round, make each fold's signals the one thing that its nodes share."""
    finished = [
        signals.finish(shard.arcs.hiding(fold), states, _read(letters, fold), census)
        for fold, states in enumerate(shard.states)
    ]
    return shard._replace(states=[[State(table, (signs,))] for table, signs in finished])


def conclude(shard: Shard, letters: Sequence[Letter]) -> tuple[Signals, Examples]:
    """From a finished shard: its nodes' signals from all labels, and its part of the examples."""
    own = [Signals(state.shared, *state.kept) for (state,) in shard.states]
    parts = [
        examples_of_fold(shard.arcs, fold, own[fold], _read(letters, fold)[0].shared)
        for fold in range(1, len(own))
    ]
    return own[0], pooled_examples(parts)


def _read(letters: Sequence[Letter], fold: int) -> list[Heard]:
    return [
        Heard(np.concatenate([part.shared for part in parts]), np.sum([p.total for p in parts], 0))
        for parts in zip(*(letter[fold] for letter in letters), strict=True)
    ]
