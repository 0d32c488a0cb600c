"""What a batch learner learns, and how that predicts."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Array


class Partition(NamedTuple):
    """Each node's cluster and its connected component among the training edges."""

    cluster: Array
    component: Array
    default_sign: int  # the commoner training sign; +1 on a tie
    two_sided: bool
    report: dict[str, Any]


def connected(partition: Partition, src: Array, dst: Array) -> Array:
    """Mark the pairs that training edges connect. An unseen node is NONE."""
    component = np.append(partition.component, NONE)
    return (component[src] == component[dst]) & (src != NONE)


def predict_signs(partition: Partition, src: Array, dst: Array) -> Array:
    """+1 within a cluster and -1 between two; the default sign where training says nothing.

    >>> learned = Partition(np.int32([0, 1, 2]), np.int32([0, 0, 1]), 1, False, {})
    >>> predict_signs(learned, np.int32([0, 0, 0]), np.int32([1, 2, NONE])).tolist()
    [-1, 1, 1]
    """
    cluster = np.append(partition.cluster, NONE)
    by_cluster = np.where(cluster[src] == cluster[dst], 1, -1)
    sign = np.where(connected(partition, src, dst), by_cluster, partition.default_sign)
    return sign.astype(np.int8)
