"""The signed Laplacian L = D - Y, whose least eigenvalue relaxes Delta_2.

For sides x in {-1, +1}, x'Lx is four times their cost. So 4 Delta_2 / n is the least Rayleigh
quotient of such a vector, and no less than the least eigenvalue.
"""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.sparse import csr_matrix, diags
from scipy.sparse.linalg import lobpcg

from signedspark.graph.arrays import Array, Graph

DENSE_NODES = 300
"""Up to this size a dense solver is as fast, and needs no luck."""
TOLERANCE = 1e-8
"""The eigenvector of a real network is tiny on most nodes, so its signs need this precision."""
ITERATIONS = 2000


class Eigenpair(NamedTuple):
    """A unit vector, its Rayleigh quotient, and the norm of ``L v - value v``."""

    value: float
    vector: Array
    residual: float


def signed_laplacian(graph: Graph, sign: Array) -> csr_matrix:
    """The degrees on the diagonal, less the signed adjacency matrix.

    >>> signed_laplacian(Graph(2, np.int32([0]), np.int32([1])), np.int8([-1])).toarray().tolist()
    [[1.0, 1.0], [1.0, 1.0]]
    """
    upper = csr_matrix((sign.astype(float), (graph.src, graph.dst)), (graph.nodes, graph.nodes))
    signs = upper + upper.T
    return csr_matrix(diags(abs(signs) @ np.ones(graph.nodes)) - signs)


def least_eigenpair(laplacian: csr_matrix, rng: np.random.Generator) -> Eigenpair:
    """The least eigenvalue of a connected graph's signed Laplacian, with its eigenvector."""
    nodes = laplacian.shape[0]
    if nodes <= DENSE_NODES:
        values, vectors = eigh(laplacian.toarray(), subset_by_index=[0, 0])
    else:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the residual says how far it got
            values, vectors = lobpcg(
                laplacian,
                rng.standard_normal((nodes, 1)),
                M=diags(1 / laplacian.diagonal()),
                largest=False,
                tol=TOLERANCE,
                maxiter=ITERATIONS,
            )
    value, vector = float(values[0]), vectors[:, 0]
    return Eigenpair(value, vector, float(np.linalg.norm(laplacian @ vector - value * vector)))
