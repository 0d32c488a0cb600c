"""The combiner's training rows: each hidden label, described by signals that never saw it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, pair_keys, sign_at
from signedspark.scoring.features import Ends, pair_features
from signedspark.scoring.labels import Labels, View
from signedspark.scoring.signals import Signals


class Examples(NamedTuple):
    features: Array
    sign: Array


def held_out(labels: Labels, fold: Array, view: View) -> tuple[Ends, Array]:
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
    return Ends(giver, receiver, np.abs(hidden.direction), reverse), hidden.sign


def describe(pairs: Ends, sign: Array, nodes: Array, signals: Signals) -> Examples:
    """``signals`` has a row for each of the rising ``nodes``, from the view that hid the pairs."""
    src, dst = (np.searchsorted(nodes, end) for end in pairs[:2])
    ends = pairs._replace(src=src, dst=dst)
    return Examples(pair_features(ends, signals.axis_signs, signals.table), sign)


def pooled_examples(parts: Sequence[Examples]) -> Examples:
    """The rows of several views, in turn."""
    return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _giver_first(labels: Labels) -> tuple[Array, Array]:
    backward, (_, src, dst) = labels.direction < 0, labels.graph
    return np.where(backward, dst, src), np.where(backward, src, dst)
