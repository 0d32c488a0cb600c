"""Run a learner, chosen by name, over a stream whose signs are all on record."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from signedspark.algorithms.online.halving import (
    Halving,
    WeightedMajority,
    halving_bound,
    weighted_majority_bound,
)
from signedspark.algorithms.online.protocol import play
from signedspark.algorithms.online.streaming import Streaming
from signedspark.algorithms.online.version_spaces import check_size, version_space_of
from signedspark.errors import check_count
from signedspark.graph.arrays import Array, Graph


class Record(NamedTuple):
    """A learner's prediction for each edge, and its theoretical mistake bound if it has one."""

    sign: Array
    p_positive: Array | None
    guarantee: dict[str, Any]


def run_learner(
    learner: str,
    graph: Graph,
    sign: Array,
    starts: Array | None = None,
    *,
    delta: int | None = None,
    seed: int = 0,
) -> Record:
    """Show the edges in order. Halving is told ``delta``, or else the labelling's true Delta.

    ``starts`` is as in :meth:`Streaming.play`. The paper's learners take edges one by one.
    """
    if learner == "streaming":
        p_positive = Streaming(graph, seed).play(sign, starts)
        return Record(np.where(p_positive >= 0.5, np.int8(1), np.int8(-1)), p_positive, {})

    check_size(len(sign))
    true_delta, size = version_space_of(graph, sign)
    guarantee: dict[str, Any] = {"delta": true_delta, "version_space": size}
    if learner == "weighted-majority":
        guarantee["mistake_bound"] = weighted_majority_bound(size, len(sign))
        return Record(play(WeightedMajority(graph), sign), None, guarantee)

    told = true_delta if delta is None else delta
    check_count("--delta", told, least=0, most=len(sign))
    guarantee["assumed_delta"] = int(told)
    guarantee["mistake_bound"] = halving_bound(size) if told == true_delta else None
    return Record(play(Halving(graph, told), sign), None, guarantee)
