"""Coordinates for each node: leading eigenvectors of two degree-regularised matrices.

The *factions* matrix holds each sign less the mean sign; the *friends* matrix holds the positive
labels alone, and finds camps that rarely meet. Both are scaled by ``1 / sqrt(degree + mean
degree)`` on each side. The iteration ``x' = M x - echo * x_before`` takes out what a node hears
back of its own value. Like a non-backtracking walk it needs far fewer rounds than the power
method, and is not drawn to hubs.
"""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import kernel
from signedspark.scoring.arcs import Arcs, Census, fetch_ahead
from signedspark.scoring.rounds import NO_TOTAL, Heard, State

MATRICES = ("factions", "friends")
RANK = 8
COLUMNS = tuple(f"{matrix}_{axis}" for matrix in MATRICES for axis in range(RANK))

_WIDTH = len(COLUMNS)
_BLOCKS = [slice(first, first + RANK) for first in range(0, _WIDTH, RANK)]
_WHITEN_EVERY = 3
_FAINTEST = 1e-12
"""Next to the largest, a smaller squared length than this is rounding error in 32 bits."""


def start(arcs: Arcs, census: Census, random: np.random.Generator) -> State:
    """Random vectors of +1 and -1. A node always shows its values times its scale."""
    degree = np.diff(arcs.start)
    scale = ((degree > 0) / np.sqrt(degree + 2 * census.labels / census.nodes)).astype(np.float32)
    signs = 2 * random.integers(0, 2, (arcs.nodes, _WIDTH), np.int8) - 1
    return State(signs * scale[:, None], (scale,))


def step(arcs: Arcs, state: State, heard: Heard, census: Census, remaining: int) -> State:
    """Multiply once; in the last round, measure the vectors against the matrices instead."""
    weights = _weights(census)
    current, scale = state.shared, state.kept[0]
    if len(state.kept) == 1:
        # The first values are +1 and -1, so the squares of what is heard are the squared scales.
        before, no_echo = current, np.zeros((arcs.nodes, 2), np.float32)
        squares = _multiply(arcs, heard.shared**2, weights**2, scale, no_echo, before)
        echo = np.ascontiguousarray(squares[:, ::RANK])
    else:
        _, echo, before = state.kept

    if remaining == 0:
        product = _multiply(arcs, heard.shared, weights, scale, np.zeros_like(echo), before)
        totals = [_inner_products(current, other, scale) for other in (current, product)]
        return State(current, (scale,), np.stack(totals))

    following = _multiply(arcs, heard.shared, weights, scale, echo, before)
    if heard.total.size:
        turn = _block_diagonal([_whitening(gram) for gram in heard.total])
        following, current = following @ turn, current @ turn
    due = remaining % _WHITEN_EVERY == 2
    total = _inner_products(following, following, scale) if due else NO_TOTAL
    return State(following, (scale, echo, current), total)


def finish(state: State, heard: Heard, census: Census) -> tuple[Array, Array]:
    """The columns, largest eigenvalue first and weighted by its root, and the eigenvalues' signs.

    An entry of either matrix is then approximated by the sum of ``sign * x[u] * x[v]``, which
    does not depend on how the vectors happen to be flipped or rotated.
    """
    turns, signs = [], []
    for gram, rayleigh in zip(*heard.total, strict=True):
        whitening = _whitening(gram)
        values, vectors = np.linalg.eigh(whitening.T @ (rayleigh + rayleigh.T) / 2 @ whitening)
        weight = np.sqrt(np.abs(values) * census.nodes)
        turns.append((whitening @ vectors * weight)[:, ::-1])
        signs.append(np.sign(values[::-1]))
    scale = state.kept[0][:, None]
    columns = state.shared @ _block_diagonal(turns) / np.where(scale > 0, scale, np.float32(1))
    return columns, np.concatenate(signs).astype(np.float32)


def _weights(census: Census) -> Array:
    """For a negative label and for a positive one, its entry in the matrix of each column."""
    rate = census.base_rate
    spread = np.sqrt(rate * (1 - rate))
    entries = np.array([[-rate / spread, 0], [(1 - rate) / spread, 1 / np.sqrt(rate)]], np.float32)
    return np.repeat(entries, RANK, axis=1)


def _whitening(gram: Array) -> Array:
    """The matrix that makes vectors with these inner products orthonormal."""
    values, vectors = np.linalg.eigh(gram)
    if values[-1] < 1e-60:
        return np.zeros_like(gram)
    return vectors / np.sqrt(np.maximum(values, _FAINTEST * values[-1])) @ vectors.T


def _block_diagonal(blocks: list[Array]) -> Array:
    matrix = np.zeros((_WIDTH, _WIDTH), np.float32)
    for where, block in zip(_BLOCKS, blocks, strict=True):
        matrix[where, where] = block
    return matrix


def _multiply(
    arcs: Arcs, heard: Array, weights: Array, scale: Array, echo: Array, before: Array
) -> Array:
    # NumPy allocates, since it asks for huge pages and the next round reads this at random.
    product = np.empty(before.shape, np.float32)
    _accumulate(arcs, heard, weights, scale, echo, before, product)
    return product


@kernel
def _accumulate(
    arcs: Arcs,
    heard: Array,
    weights: Array,
    scale: Array,
    echo: Array,
    before: Array,
    product: Array,
) -> None:
    start, neighbor, sign = arcs.start, arcs.neighbor, arcs.sign
    sums = np.zeros(_WIDTH, np.float32)
    for node in range(len(product)):
        for arc in range(start[node], start[node + 1]):
            fetch_ahead(neighbor, arc, heard)
            other, positive = np.uint32(neighbor[arc]), np.uint32(sign[arc] > 0)
            for column in range(heard.shape[1]):  # a constant bound would unroll, not vectorise
                sums[column] += weights[positive, column] * heard[other, column]
        square = scale[node] * scale[node]
        for column in range(_WIDTH):
            echoed = echo[node, column // RANK] * before[node, column]
            product[node, column], sums[column] = square * sums[column] - echoed, 0


@kernel
def _inner_products(left: Array, right: Array, scale: Array) -> Array:
    """For each matrix, the inner products of the unscaled columns, summed in 64 bits."""
    products = np.zeros((len(MATRICES), RANK, RANK))
    for node in range(len(left)):
        if scale[node] > 0:
            weight = 1 / np.float64(scale[node]) ** 2
            for column in range(_WIDTH):
                matrix, value = column // RANK, weight * left[node, column]
                for axis in range(RANK):
                    products[matrix, column % RANK, axis] += (
                        value * right[node, matrix * RANK + axis]
                    )
    return products
