"""The online protocol, and the baseline that every learner should beat."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from signedspark.graph.arrays import Array


class Learner(Protocol):
    """A learner is built from a graph without signs, and meets each of its edges at most once."""

    def predict(self, edge: int) -> int:
        """+1 or -1 for the edge with this index. Asking changes nothing."""

    def learn(self, edge: int, sign: int) -> None:
        """Take note of the edge's true sign."""


def play(learner: Learner, sign: Array) -> Array:
    """Show a learner the edges in order, each sign after its prediction. Returns those."""
    predicted = np.empty(len(sign), np.int8)
    for edge, truth in enumerate(sign.tolist()):
        predicted[edge] = learner.predict(edge)
        learner.learn(edge, truth)
    return predicted


def running_majority(sign: Array, starts: Array | None = None) -> Array:
    """Predict the commoner of the signs so far, and +1 in a tie.

    >>> running_majority(np.int8([-1, -1, 1, 1, 1])).tolist()
    [1, -1, -1, -1, 1]
    """
    lead = np.cumsum(sign, dtype=np.int32) - sign
    lead = lead if starts is None else lead[starts]
    return np.where(lead >= 0, np.int8(1), np.int8(-1))
