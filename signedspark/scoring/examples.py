"""The combiner's training rows: each hidden label, described by signals that never saw it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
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
    keys = pair_key(arcs.owners(replies), arcs.neighbor[replies])
    order = np.argsort(keys, kind="stable")
    reverse = sign_at(keys[order], arcs.sign[replies[order]], pair_key(owner, neighbor))

    ends = Ends(own.table[owner], heard[neighbor], direction, reverse)
    return Examples(pair_features(ends, own.axis_signs), arcs.sign[hidden])


def pooled_examples(parts: Sequence[Examples]) -> Examples:
    """The rows of several folds or shards, in turn."""
    return Examples(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def pair_key(src: Array, dst: Array) -> Array:
    """One int64 for each ordered pair; negative if either node is NONE."""
    return src.astype(np.int64) << 32 | dst


def sign_at(keys: Array, sign: Array, wanted: Array) -> Array:
    """The sign at each wanted key among the sorted ``keys``, or 0."""
    if len(keys) == 0:
        return np.zeros(len(wanted), np.int8)
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return sign[place] * (keys[place] == wanted)
