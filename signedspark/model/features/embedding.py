"""A spectral embedding: the leading eigenvectors of two degree-regularised matrices.

The *factions* matrix holds each sign less the mean sign. The *friends* matrix holds the positive
labels alone, and finds camps that rarely meet. Both are scaled by ``1 / sqrt(degree + mean
degree)`` on each side.

The iteration is ``x' = M x - echo * x_before``, where ``echo`` is how much of a node's own value
comes back to it through its neighbours in two steps. Taking that out works like a non-backtracking
walk: it needs far fewer rounds than the power method, and is not drawn to hubs.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import helper, in_place
from signedspark.model.features.feature import Context, Feature, Group
from signedspark.model.node_table import Ends, NodeTable, Vectors
from signedspark.model.propagation.labels import GraphStats, Labels
from signedspark.model.propagation.program import (
    NodeInfo,
    Round,
    Rows,
    State,
    VertexProgram,
    aligned_zeros,
    fetch_ahead,
    slices_of,
)

MATRICES = (
    Group("factions", "which faction each node is in"),
    Group("friends", "which circle of friends each is in"),
)
RANK = 8

_OF_A_MATRIX = ("first", "leading", "all", "leading_cosine", "cosine", "giver", "receiver")
_LEADING = 3  # axes
_WIDTH = len(MATRICES) * RANK
_BLOCKS = [slice(first, first + RANK) for first in range(0, _WIDTH, RANK)]
_FIRST_NOISE = 0.01
"""Small beside the values of a warm start, which are about 1."""
_FAINTEST = 1e-12
"""Next to the largest, a smaller squared length than this is rounding error in 32 bits."""


@dataclass(frozen=True)
class Embedding(Feature, VertexProgram):
    axis_signs: Sequence[float] = (0.0,) * _WIDTH  # the sign of each eigenvalue, once fitted

    name, optional = "embedding", False
    signals = tuple(f"{matrix.name}_{axis}" for matrix in MATRICES for axis in range(RANK))

    def start(self, nodes: NodeInfo, stats: GraphStats, random: np.random.Generator) -> State:
        """Small random values. A node's state is always its values times its scale."""
        current = aligned_zeros(len(nodes.degree), _WIDTH)
        scale = _FIRST_NOISE * _scale(nodes, stats)
        for some in slices_of(len(current)):
            signs = 2 * random.integers(0, 2, current[some].shape, np.int8) - 1
            np.multiply(signs, scale[some, None], out=current[some])
        return State((current,))

    def scatter(self, state: State, nodes: NodeInfo, now: Round) -> Rows:
        """The values; at first also the squared scale, from which the echo follows."""
        return (state.rows[0], _scale(nodes, now.stats) ** 2) if now.number == 0 else state.rows[:1]

    def gather(
        self, labels: Labels, values: Rows, edge_state: Rows, now: Round
    ) -> tuple[Rows, Rows]:
        """Multiply by both matrices."""
        weights, sums = _weights(now.stats), [aligned_zeros(labels.graph.nodes, _WIDTH)]
        _multiply(labels, values[0], np.repeat(weights, RANK, axis=1), sums[0])
        if now.number == 0:
            sums.append(aligned_zeros(labels.graph.nodes, len(MATRICES)))
            _multiply(
                labels, np.repeat(values[1][:, None], len(MATRICES), axis=1), weights**2, sums[1]
            )
        return tuple(sums), ()

    def apply(self, state: State, sums: Rows, nodes: NodeInfo, now: Round) -> State:
        """Take the echo out, and apply what made the last round's vectors orthonormal.

        The rows become the new values, those before, and the echo. The total is the new values'
        inner products. After the last round it also has those of the values before, both alone and
        through the matrices, from which :meth:`finish` finds the eigenvectors (Rayleigh-Ritz).
        """
        scale, (current, *earlier), following = _scale(nodes, now.stats), state.rows, sums[0]
        echo = sums[1] * scale[:, None] ** 2 if now.number == 0 else earlier[1]
        before = earlier[0] if earlier else np.zeros_like(current)
        whiten = np.eye(_WIDTH, dtype=np.float32)
        if state.total.size:
            length = np.sqrt(now.stats.nodes)
            whiten = _block_diagonal(
                [length * _whitening(gram) for gram in _blocks(state.total[0])]
            )
        total = np.zeros((3, _WIDTH, _WIDTH))
        for some in slices_of(len(current)):
            inverse, whitened = _inverse(scale[some]), current[some] @ whiten
            if now.is_last:
                plain = whitened * inverse
                total[1] += plain.T @ plain
                total[2] += whitened.T.astype(np.float64) @ (following[some] @ whiten)
            _take_echo(following[some], scale[some], echo[some], before[some])
            current[some], before[some] = following[some] @ whiten, whitened
            plain = current[some] * inverse
            total[0] += plain.T @ plain
        return State((current, before, echo), total)

    def finish(self, state: State, nodes: NodeInfo, stats: GraphStats) -> Array:
        """The eigenvectors, largest eigenvalue first and weighted by its root.

        An entry of either matrix is then approximated by the sum of ``sign * x[u] * x[v]``, which
        does not depend on how the vectors happen to be flipped or rotated.
        """
        transforms = [
            axes * np.sqrt(np.abs(values) * stats.nodes) for values, axes in _eigen(state.total)
        ]
        inverse = _inverse(_scale(nodes, stats)).astype(np.float32)
        return state.rows[1] @ _block_diagonal(transforms) * inverse

    def fitted(self, total: Array) -> Self:
        signs = np.concatenate([np.sign(values) for values, _ in _eigen(total)])
        return replace(self, axis_signs=tuple(signs.tolist()))

    @property
    def columns(self) -> dict[str, Group]:
        return {f"{matrix.name}_{name}": matrix for matrix in MATRICES for name in _OF_A_MATRIX}

    def prepare(self, nodes: NodeTable) -> Vectors:
        return nodes.signals([*self.signals, "component"])

    def transform(self, nodes: Vectors, pairs: Ends, context: Context) -> Array:
        """Inner products, cosines and lengths, which mean the same in every fold."""
        giver, receiver = nodes.of_nodes(pairs.src), nodes.of_nodes(pairs.dst)
        connected, signs = giver[-1] == receiver[-1], np.array(self.axis_signs, np.float32)
        columns = np.empty((len(MATRICES), len(_OF_A_MATRIX), len(connected)), np.float32)
        sums = np.empty((3, len(connected)))
        for axes, own in zip(_BLOCKS, columns, strict=True):
            sums.fill(0)
            _compare(giver[axes], receiver[axes], signs[axes], connected, sums, own)
        return np.vstack(list(columns))


def _eigen(total: Array) -> list[tuple[Array, Array]]:
    """For each matrix: its eigenvalues, falling, and the mix of the vectors that has each."""
    found = []
    for gram, rayleigh in zip(_blocks(total[1]), _blocks(total[2]), strict=True):
        whitening = _whitening(gram)
        values, vectors = np.linalg.eigh(whitening.T @ (rayleigh + rayleigh.T) / 2 @ whitening)
        found.append((values[::-1], whitening @ vectors[:, ::-1]))
    return found


def _scale(nodes: NodeInfo, stats: GraphStats) -> Array:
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
def _multiply(labels: Labels, values: Array, weights: Array, sums: Array) -> None:
    for label in range(len(labels.sign)):
        fetch_ahead(labels.graph.dst, label, values, sums)
        src, dst = np.uint32(labels.graph.src[label]), np.uint32(labels.graph.dst[label])
        kind = np.uint32(labels.sign[label] + 1)
        for column in range(values.shape[1]):  # a constant bound would unroll, not vectorise
            sums[src, column] += weights[kind, column] * values[dst, column]
        for column in range(values.shape[1]):
            sums[dst, column] += weights[kind, column] * values[src, column]


@in_place
def _take_echo(sums: Array, scale: Array, echo: Array, before: Array) -> None:
    for node in range(len(sums)):
        square = scale[node] * scale[node]
        for column in range(_WIDTH):
            echoed = echo[node, column // RANK] * before[node, column]
            sums[node, column] = square * sums[node, column] - echoed


@in_place
def _compare(
    giver: Array, receiver: Array, signs: Array, connected: Array, sums: Array, columns: Array
) -> None:
    """One axis at a time, so that each instruction serves many pairs."""
    product, giver_square, receiver_square = sums[0], sums[1], sums[2]
    for axis in range(RANK):
        one, other, sign = giver[axis], receiver[axis], signs[axis]
        for pair in range(len(product)):
            product[pair] += connected[pair] * sign * one[pair] * other[pair]
            giver_square[pair] += one[pair] * one[pair]
            receiver_square[pair] += other[pair] * other[pair]
        if axis == 0:
            _squash(product, columns[0])
        elif axis == _LEADING - 1:
            _squash(product, columns[1])
            _cosine(sums, columns[3])
    _squash(product, columns[2])
    _cosine(sums, columns[4])
    for end in (1, 2):
        for pair in range(len(product)):
            sums[end, pair] = np.sqrt(sums[end, pair])
        _squash(sums[end], columns[4 + end])


@helper
def _squash(values: Array, squashed: Array) -> None:
    for pair in range(len(squashed)):
        squashed[pair] = np.divide(values[pair], 2 + abs(values[pair]))  # "/" would test for 0


@helper
def _cosine(sums: Array, cosine: Array) -> None:
    """Shrunk towards 0 for short vectors, whose direction is mostly noise."""
    for pair in range(len(cosine)):
        cosine[pair] = np.divide(sums[0, pair], np.sqrt(sums[1, pair] * sums[2, pair]) + 0.05)
