"""The acquisition function: what it is worth to ask about an edge.

A label settles its own edge, which is wrong with probability min(p, 1 - p). It also teaches the
model about both ends. A node's *variance* is the summed p(1 - p) of its unlabelled edges, and the
part of it that one more label removes falls as the square of the labels that the node has.

A round must not spend itself on one hub, so those labels include the ones that the same round will
bring. Rather than choose edges one by one, every edge draws a time of arrival, at the rate
p(1 - p). By then its node expects time * variance earlier arrivals. So an edge's priority depends
on no other edge's, and any number of tasks can rank their own edges apart.
"""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array

_GRAIN = 2.0**-24
_PRIOR_LABELS = 2


def variance_of(p_positive: Array) -> Array:
    """p(1 - p), rounded up to a multiple of 2**-24, so that a sum is the same in any order."""
    return (np.floor(p_positive * (1 - p_positive) / _GRAIN) + 1) * _GRAIN


def priority(p_positive: Array, draw: Array, *ends: tuple[Array, Array]) -> Array:
    """The mistakes that each edge's label should spare. An end is (variance, label count).

    >>> even, early, leaf = np.array([0.5]), np.array([0.0]), (np.array([0.25]), np.array([0]))
    >>> hub, known_hub = (np.array([100.0]), np.array([0])), (np.array([100.0]), np.array([98]))
    >>> [float(priority(even, early, leaf, end).round(2)[0]) for end in (hub, known_hub)]
    [13.03, 0.54]
    """
    arrival = draw / variance_of(p_positive)
    at_ends = sum(
        variance / (labels + _PRIOR_LABELS + arrival * variance) ** 2 for variance, labels in ends
    )
    return np.minimum(p_positive, 1 - p_positive) * (1 + at_ends)
