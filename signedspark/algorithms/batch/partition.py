"""The partition that a batch learner fits, and how it predicts signs."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Array

APART, TOGETHER, UNCONNECTED = range(3)
"""The cases of a pair: in two clusters, in one, or with no path of training edges between."""


class Partition(NamedTuple):
    """Each node's cluster and its connected component among the training edges."""

    cluster: Array
    component: Array
    default_sign: int  # the commoner training sign; +1 on a tie
    two_sided: bool
    report: dict[str, Any]

    @property
    def sign_by_case(self) -> Array:
        return np.array([-1, 1, self.default_sign], np.int8)


class Membership(NamedTuple):
    """Clusters and components, with a last entry for an unseen node, which NONE indexes."""

    cluster: Array
    component: Array

    @classmethod
    def of(cls, cluster: Array, component: Array) -> Membership:
        return cls(np.append(cluster, NONE), np.append(component, NONE))

    def case(self, src: Array, dst: Array) -> Array:
        """APART, TOGETHER or UNCONNECTED for each pair. A NONE component connects to nothing."""
        component = self.component[src]
        connected = (component == self.component[dst]) & (component != NONE)
        by_cluster = np.where(self.cluster[src] == self.cluster[dst], TOGETHER, APART)
        return np.where(connected, by_cluster, UNCONNECTED)


def predict_signs(partition: Partition, src: Array, dst: Array) -> Array:
    """+1 within a cluster and -1 between two; the default sign where training says nothing.

    >>> learned = Partition(np.int32([0, 1, 2]), np.int32([0, 0, 1]), 1, False, {})
    >>> predict_signs(learned, np.int32([0, 0, 0]), np.int32([1, 2, NONE])).tolist()
    [-1, 1, 1]
    """
    return partition.sign_by_case[
        Membership.of(partition.cluster, partition.component).case(src, dst)
    ]
