"""The examples of a fold: labels that were hidden while their ends' features were computed."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array, pair_keys, sign_at
from signedspark.model.node_table import Ends
from signedspark.model.propagation.labels import GraphStats, Labels, View
from signedspark.model.propagation.program import Programs
from signedspark.tables.frame import Frame
from signedspark.tables.ids import take_rows


class Fold(NamedTuple):
    """Held-out labels, with the features of their ends as computed without those labels."""

    pairs: Ends  # as rows of ``nodes``
    sign: Array
    nodes: pa.Table  # id, the main vectors, and whichever other columns the features read
    programs: Programs  # as they were fitted without this fold
    context: dict[str, Array]  # the labels' own times and attributes
    quantile: Array | None = None  # in a split by time: the share of the labels before each
    bias: float = 0.0  # what oversampling a rare sign has added to the log-odds of a positive one

    @classmethod
    def of(
        cls, pairs: Ends, sign: Array, numbers: Array, nodes: pa.Table, programs: Programs
    ) -> Fold:
        """From pairs of node numbers. ``numbers`` rises, and has one for each row of ``nodes``."""
        src, dst = (np.searchsorted(numbers, end) for end in pairs[:2])
        return cls(pairs._replace(src=src, dst=dst), sign, nodes, programs, {})

    def take(self, which: Array | slice) -> Fold:
        """Only these labels."""
        context = {name: column[which] for name, column in self.context.items()}
        quantile = None if self.quantile is None else self.quantile[which]
        return self._replace(
            pairs=self.pairs.take(which), sign=self.sign[which], context=context, quantile=quantile
        )

    def ends(self) -> pa.Table:
        """The labels' ``src`` and ``dst`` as ids."""
        ids = self.nodes.select(["id"])
        return pa.table([take_rows(ids, end)["id"] for end in self.pairs[:2]], ["src", "dst"])


class Propagation(NamedTuple):
    """The result of running vertex programs with cross fitting.

    The run on all the labels is left to ``finish``, so that it can go on while the classifier
    trains. It gives ``id`` and the main vector of every node, and the fitted programs.
    """

    stats: GraphStats
    programs: Programs  # those that suited the graph
    folds: list[Fold]
    finish: Callable[[], tuple[Frame, Programs]]
    place: str  # "driver" or "executors"


def hidden_by(labels: Labels, fold: Array, view: View) -> tuple[Ends, Array]:
    """A view's examples as pairs of nodes, and their signs. A reverse label may be hidden too."""
    hidden = labels.take(view.examples(fold))
    giver, receiver = _giver_first(hidden)
    touched = np.zeros(labels.graph.nodes, np.bool_)
    touched[giver] = touched[receiver] = True
    near = np.flatnonzero(touched[labels.graph.src] & touched[labels.graph.dst])
    near = near[labels.direction[near] != 0]
    reverses = view.of(labels.take(near), fold[near])
    keys = pair_keys(*_giver_first(reverses))
    order = np.argsort(keys, kind="stable")
    reverse = sign_at(keys[order], reverses.sign[order], pair_keys(receiver, giver))
    return Ends(*hidden.graph[1:], hidden.direction, reverse), hidden.sign


def _giver_first(labels: Labels) -> tuple[Array, Array]:
    backward, (_, src, dst) = labels.direction < 0, labels.graph
    return np.where(backward, dst, src), np.where(backward, src, dst)
