"""The combiner's training rows: each hidden label, described by signals that never saw it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, pair_keys, sign_at
from signedspark.scoring.arcs import GIVEN, LEADS, RECEIVED, Arcs
from signedspark.scoring.features import Ends, pair_features
from signedspark.scoring.signals import Signals


class Examples(NamedTuple):
    features: Array
    sign: Array


def examples_of_fold(arcs: Arcs, fold: int, own: Signals, heard: Array) -> Examples:
    """One row for each label in the fold.

    ``own`` and ``heard``, the signals of the arcs' nodes and neighbours, must come from
    ``arcs.hiding(fold)``. A reverse label that is in the fold stays hidden too.
    """
    hidden = np.flatnonzero((arcs.fold == fold) & (arcs.role & LEADS != 0))
    owner, neighbor = arcs.owners(hidden), arcs.neighbor[hidden]
    direction = (arcs.role[hidden] == GIVEN | LEADS).view(np.int8)

    replies = np.flatnonzero((arcs.fold != fold) & (arcs.role == RECEIVED))
    keys = pair_keys(arcs.owners(replies), arcs.neighbor[replies])
    order = np.argsort(keys, kind="stable")
    reverse = sign_at(keys[order], arcs.sign[replies[order]], pair_keys(owner, neighbor))

    ends = Ends(own.table[owner], heard[neighbor], direction, reverse)
    return Examples(pair_features(ends, own.axis_signs), arcs.sign[hidden])


def pooled_examples(parts: Sequence[Examples]) -> Examples:
    """The rows of several folds or shards, in turn."""
    return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))
