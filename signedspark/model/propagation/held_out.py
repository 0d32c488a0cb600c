"""The labels that a view hides, from which the combiner learns."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, pair_keys, sign_at
from signedspark.model.propagation.labels import Labels, View
from signedspark.model.propagation.vectors import Signals
from signedspark.scoring.features import Ends


class HeldOut(NamedTuple):
    """Some labels, and their ends' signals from a view that never saw them."""

    pairs: Ends  # as rows of the signals
    sign: Array
    nodes: Array  # the node of each row, rising
    signals: Signals

    @classmethod
    def of(cls, pairs: Ends, sign: Array, nodes: Array, signals: Signals) -> HeldOut:
        """From pairs whose ends are among the nodes."""
        src, dst = (np.searchsorted(nodes, end) for end in pairs[:2])
        return cls(pairs._replace(src=src, dst=dst), sign, nodes, signals)


def hidden_by(labels: Labels, fold: Array, view: View) -> tuple[Ends, Array]:
    """A view's examples as pairs of nodes, and their signs. A hidden reverse label stays hidden."""
    hidden = labels.take(view.examples(fold))
    giver, receiver = _giver_first(hidden)
    touched = np.zeros(labels.graph.nodes, np.bool_)
    touched[giver] = touched[receiver] = True
    near = np.flatnonzero(touched[labels.graph.src] & touched[labels.graph.dst])
    near = near[labels.direction[near] != 0]
    replies = view.of(labels.take(near), fold[near])
    keys = pair_keys(*_giver_first(replies))
    order = np.argsort(keys, kind="stable")
    reverse = sign_at(keys[order], replies.sign[order], pair_keys(receiver, giver))
    return Ends(*hidden.graph[1:], hidden.direction, reverse), hidden.sign


def _giver_first(labels: Labels) -> tuple[Array, Array]:
    backward, (_, src, dst) = labels.direction < 0, labels.graph
    return np.where(backward, dst, src), np.where(backward, src, dst)
