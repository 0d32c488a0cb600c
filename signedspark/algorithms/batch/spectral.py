"""The least-eigenvalue heuristic: two sides from the signs of an eigenvector."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from signedspark.algorithms.clustering.balance import check_balance
from signedspark.algorithms.clustering.laplacian import TOLERANCE, least_eigenpair, signed_laplacian
from signedspark.algorithms.clustering.partitions import connected_components, pieces, violations
from signedspark.graph.arrays import NONE, Array, Graph


class Spectral(NamedTuple):
    """The sides, and the bound on Delta_2 from the components whose eigenvalue converged."""

    side: Array
    lower_bound: int
    least_eigenvalue: float  # of the largest component
    converged: bool


def spectral_sides(graph: Graph, sign: Array, seed: int = 0) -> Spectral:
    """Split each connected component by the signs of its signed Laplacian's least eigenvector.

    One eigenvector for the whole graph would vanish outside a single component. A component of
    n nodes and least eigenvalue lambda adds ceil(lambda n / 4) to the bound. A balanced one has
    eigenvalue 0, and its sides come from the linear-time test.

    >>> path = Graph(3, np.int32([0, 1]), np.int32([1, 2]))
    >>> spectral_sides(path, np.int8([1, -1])).side.tolist()
    [0, 0, 1]
    """
    rng = np.random.default_rng(seed)
    side = check_balance(graph, sign, two_sided=True).cluster
    component = connected_components(graph)
    largest = np.bincount(component, minlength=1).argmax()
    of_edge = component[graph.src]
    unbalanced = np.isin(of_edge, of_edge[violations(graph, sign, side)])

    lower_bound, eigenvalue, converged = 0, 0.0, True
    for edges, nodes, piece in pieces(graph, np.where(unbalanced, of_edge, NONE)):
        value, vector, residual = least_eigenpair(signed_laplacian(piece, sign[edges]), rng)
        side[nodes] = vector < 0
        if residual <= 10 * TOLERANCE:
            lower_bound += max(0, math.ceil((value - 10 * TOLERANCE) * piece.nodes / 4))
        else:
            converged = False
        if of_edge[edges[0]] == largest:
            eigenvalue = value
    return Spectral(side, lower_bound, eigenvalue, converged)
