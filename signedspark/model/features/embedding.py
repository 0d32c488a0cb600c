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
from signedspark.graph.jit import in_place
from signedspark.model.propagation.labels import GraphStats, Labels
from signedspark.model.propagation.program import (
    NodeFacts,
    Round,
    Rows,
    State,
    blank_rows,
    fetch_ahead,
    pieces,
)

MATRICES = ("factions", "friends")
RANK = 8
COLUMNS = tuple(f"{matrix}_{axis}" for matrix in MATRICES for axis in range(RANK))

_WIDTH = len(COLUMNS)
_BLOCKS = [slice(first, first + RANK) for first in range(0, _WIDTH, RANK)]
_FIRST_NOISE = 0.01
"""Faint beside the values of a core, which are about 1."""
_FAINTEST = 1e-12
"""Next to the largest, a smaller squared length than this is rounding error in 32 bits."""


def start(nodes: NodeFacts, stats: GraphStats, random: np.random.Generator) -> State:
    """Random vectors of two values. A node always keeps its values times its scale."""
    current, scale = blank_rows(len(nodes.degree), _WIDTH), _FIRST_NOISE * _scale(nodes, stats)
    for some in pieces(len(current)):
        signs = 2 * random.integers(0, 2, current[some].shape, np.int8) - 1
        np.multiply(signs, scale[some, None], out=current[some])
    return State((current,))


def show(state: State, nodes: NodeFacts, now: Round) -> Rows:
    """The values; at first also the squared scale, from which the echo follows."""
    return (state.rows[0], _scale(nodes, now.stats) ** 2) if now.number == 0 else state.rows[:1]


def gather(labels: Labels, shown: Rows, memory: Rows, now: Round) -> tuple[Rows, Rows]:
    """Multiply by both matrices."""
    weights, sums = _weights(now.stats), [blank_rows(labels.graph.nodes, _WIDTH)]
    _multiply(labels, shown[0], np.repeat(weights, RANK, axis=1), sums[0])
    if now.number == 0:
        sums.append(blank_rows(labels.graph.nodes, len(MATRICES)))
        _multiply(labels, np.repeat(shown[1][:, None], len(MATRICES), axis=1), weights**2, sums[1])
    return tuple(sums), ()


def update(state: State, sums: Rows, nodes: NodeFacts, now: Round) -> State:
    """Take the echo out, and turn by what made the last round's vectors orthonormal.

    The rows become the new values, those before, and the echo. The total is the new values' inner
    products; after the last round also those of the values before, alone and through the matrices.
    """
    scale, (current, *earlier), following = _scale(nodes, now.stats), state.rows, sums[0]
    echo = sums[1] * scale[:, None] ** 2 if now.number == 0 else earlier[1]
    before = earlier[0] if earlier else np.zeros_like(current)
    turn = np.eye(_WIDTH, dtype=np.float32)
    if state.total.size:
        length = np.sqrt(now.stats.nodes)
        turn = _block_diagonal([length * _whitening(gram) for gram in _blocks(state.total[0])])
    total = np.zeros((3, _WIDTH, _WIDTH))
    for some in pieces(len(current)):
        inverse, turned = _inverse(scale[some]), current[some] @ turn
        if now.is_last:
            plain = turned * inverse
            total[1] += plain.T @ plain
            total[2] += turned.T.astype(np.float64) @ (following[some] @ turn)
        _take_echo(following[some], scale[some], echo[some], before[some])
        current[some], before[some] = following[some] @ turn, turned
        plain = current[some] * inverse
        total[0] += plain.T @ plain
    return State((current, before, echo), total)


def finish(state: State, nodes: NodeFacts, stats: GraphStats) -> Array:
    """The columns, largest eigenvalue first and weighted by its root.

    An entry of either matrix is then approximated by the sum of ``sign * x[u] * x[v]``, which
    does not depend on how the vectors happen to be flipped or rotated.
    """
    turns = [axes * np.sqrt(np.abs(values) * stats.nodes) for values, axes in _eigen(state.total)]
    inverse = _inverse(_scale(nodes, stats)).astype(np.float32)
    return state.rows[1] @ _block_diagonal(turns) * inverse


def axis_signs(total: Array) -> Array:
    """The signs of the eigenvalues, from the total of the last round."""
    return np.concatenate([np.sign(values) for values, _ in _eigen(total)]).astype(np.float32)


def _eigen(total: Array) -> list[tuple[Array, Array]]:
    """For each matrix: its eigenvalues, falling, and the mix of the vectors that has each."""
    found = []
    for gram, rayleigh in zip(_blocks(total[1]), _blocks(total[2]), strict=True):
        whitening = _whitening(gram)
        values, vectors = np.linalg.eigh(whitening.T @ (rayleigh + rayleigh.T) / 2 @ whitening)
        found.append((values[::-1], whitening @ vectors[:, ::-1]))
    return found


def _scale(nodes: NodeFacts, stats: GraphStats) -> Array:
    degree = nodes.degree.astype(np.float32)
    return (degree > 0) / np.sqrt(degree + np.float32(stats.mean_degree))


def _inverse(scale: Array) -> Array:
    return (scale > 0)[:, None] / np.maximum(scale, 1e-30, dtype=np.float64)[:, None]


def _weights(stats: GraphStats) -> Array:
    """For a negative label, a hidden one and a positive one, its entry in each matrix."""
    rate = stats.base_rate
    spread = np.sqrt(rate * (1 - rate))
    entries = [[-rate / spread, 0], [0, 0], [(1 - rate) / spread, 1 / np.sqrt(rate)]]
    return np.array(entries, np.float32)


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


def _blocks(matrix: Array) -> list[Array]:
    return [matrix[where, where] for where in _BLOCKS]


@in_place
def _multiply(labels: Labels, shown: Array, weights: Array, sums: Array) -> None:
    for label in range(len(labels.sign)):
        fetch_ahead(labels.graph.dst, label, shown, sums)
        src, dst = np.uint32(labels.graph.src[label]), np.uint32(labels.graph.dst[label])
        kind = np.uint32(labels.sign[label] + 1)
        for column in range(shown.shape[1]):  # a constant bound would unroll, not vectorise
            sums[src, column] += weights[kind, column] * shown[dst, column]
        for column in range(shown.shape[1]):
            sums[dst, column] += weights[kind, column] * shown[src, column]


@in_place
def _take_echo(sums: Array, scale: Array, echo: Array, before: Array) -> None:
    for node in range(len(sums)):
        square = scale[node] * scale[node]
        for column in range(_WIDTH):
            echoed = echo[node, column // RANK] * before[node, column]
            sums[node, column] = square * sums[node, column] - echoed
