"""The table with a row for each node: its reputation, its side and its coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.scoring import embedding, reputation, sides
from signedspark.scoring.arcs import Arcs, Census
from signedspark.scoring.rounds import Heard, State

COLUMNS = (*reputation.COLUMNS, *sides.COLUMNS, *embedding.COLUMNS)
DTYPE = np.dtype("<f2")
"""Three digits are plenty, and two rows travel with every pair that Spark scores."""

_SIGNALS = (reputation, sides, embedding)


class Signals(NamedTuple):
    """A node without labels has a row of zeros."""

    table: Array
    axis_signs: Array  # of the embedding's eigenvalues


def node_signals(arcs: Arcs, census: Census, key: int) -> Signals:
    """Run all the rounds on a whole graph, in O((nodes + labels) log nodes) time."""
    states = start(arcs, census, sides.guess_from_forest(arcs), np.random.default_rng(key))
    for remaining in reversed(range(census.rounds)):
        states = step(arcs, states, _hear_self(states), census, remaining)
    return finish(arcs, states, _hear_self(states), census)


def start(
    arcs: Arcs, census: Census, guess: sides.Guess, random: np.random.Generator
) -> list[State]:
    """The state of each signal before the first round."""
    return [
        reputation.start(arcs, census),
        sides.start(arcs, guess),
        embedding.start(arcs, census, random),
    ]


def step(
    arcs: Arcs, states: Sequence[State], heard: Sequence[Heard], census: Census, remaining: int
) -> list[State]:
    """One round of each signal, with ``remaining`` more to come."""
    return [
        signal.step(arcs, state, news, census, remaining)
        for signal, state, news in zip(_SIGNALS, states, heard, strict=True)
    ]


def finish(arcs: Arcs, states: Sequence[State], heard: Sequence[Heard], census: Census) -> Signals:
    """The table, from the states after the last round."""
    coordinates, axis_signs = embedding.finish(states[2], heard[2], census)
    largest = np.finfo(DTYPE).max  # only coordinates can exceed it; the others are logarithms
    np.clip(coordinates, -largest, largest, out=coordinates)
    parts = *reputation.finish(arcs, states[0], heard[0], census), sides.finish(states[1])
    return Signals(np.concatenate([*parts, coordinates], axis=1, dtype=DTYPE), axis_signs)


def _hear_self(states: Sequence[State]) -> list[Heard]:
    return [Heard(state.shared, state.total) for state in states]
