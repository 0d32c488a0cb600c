"""What the combiner sees of a pair: both ends' signals, and how they sit with each other.

Sides and coordinates enter only as products of the two ends, which mean the same in every fold.
Nothing here calls a maths library, so a pair's features are the same bits on every machine.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import inline, kernel
from signedspark.scoring import embedding, signals
from signedspark.scoring.embedding import RANK

_SIDE = signals.COLUMNS.index("side")  # the columns before it are used as they are
_GENEROSITY, _STANDING = (signals.COLUMNS.index(name) for name in ("generosity", "standing"))
_EVIDENCE, _COMPONENT = (signals.COLUMNS.index(name) for name in ("side_evidence", "component"))
_FIRST_AXIS = signals.COLUMNS.index(embedding.COLUMNS[0])
_LEADING = 3
_OF_PAIR = (
    "reputation",
    "same_side",
    "side_product",
    "reverse_positive",
    "reverse_negative",
    "undirected",
)
_OF_MATRIX = ("first", "leading", "all", "leading_cosine", "cosine", "giver", "receiver")
NAMES = (
    *(f"{end}_{name}" for end in ("giver", "receiver") for name in signals.COLUMNS[:_SIDE]),
    *_OF_PAIR,
    *(f"{matrix}_{name}" for matrix in embedding.MATRICES for name in _OF_MATRIX),
)
_COUNT, _FIRST_OF_MATRIX, _PER_MATRIX = len(NAMES), NAMES.index("factions_first"), len(_OF_MATRIX)
# Numba has no 16-bit floats, and a table is faster than NumPy's conversion.
_AS_FLOAT = np.arange(1 << 16, dtype="<u2").view(signals.DTYPE).astype(np.float32)


class Ends(NamedTuple):
    """Pairs to describe, a row each."""

    src: Array  # rows of the signals table
    dst: Array
    direction: Array  # int8, as in Labels
    reverse: Array  # int8; the known sign of the edge that runs the other way, or 0


def pair_features(ends: Ends, axis_signs: Array) -> Array:
    """A row of :data:`NAMES` for each pair. Without a direction, its ends may be swapped freely."""
    src, dst = (_AS_FLOAT.take(rows.view(np.uint16), mode="wrap") for rows in ends[:2])
    direction, reverse = (np.array(column, np.int8) for column in ends[2:])
    return _describe(src, dst, direction, reverse, axis_signs)


@kernel
def _describe(src: Array, dst: Array, direction: Array, reverse: Array, axis_signs: Array) -> Array:
    features = np.empty((len(src), _COUNT), np.float32)
    for pair in range(len(src)):
        giver, receiver, row = src[pair], dst[pair], features[pair]
        if direction[pair] < 0 or (direction[pair] == 0 and _outranks(giver, receiver)):
            giver, receiver = receiver, giver
        for column in range(_SIDE):
            row[column], row[_SIDE + column] = giver[column], receiver[column]
        # Each component's sides are flipped at will, so across two they say nothing.
        connected = giver[_COMPONENT] == receiver[_COMPONENT]
        side_product = giver[_SIDE] * receiver[_SIDE] * connected
        row[2 * _SIDE] = giver[_GENEROSITY] + receiver[_STANDING]
        row[2 * _SIDE + 1] = np.sign(side_product)
        row[2 * _SIDE + 2] = side_product
        row[2 * _SIDE + 3] = reverse[pair] > 0
        row[2 * _SIDE + 4] = reverse[pair] < 0
        row[2 * _SIDE + 5] = direction[pair] == 0
        for matrix in range(len(axis_signs) // RANK):
            _compare_coordinates(giver, receiver, axis_signs, matrix, row)
    return features


@inline
def _outranks(one: Array, other: Array) -> bool:
    """An order on signals alone, the better connected node last, that gives a pair one reading."""
    if one[_EVIDENCE] != other[_EVIDENCE]:
        return one[_EVIDENCE] > other[_EVIDENCE]
    for column in range(len(one)):
        if one[column] != other[column]:
            return one[column] > other[column]
    return False


@inline
def _compare_coordinates(
    giver: Array, receiver: Array, axis_signs: Array, matrix: int, row: Array
) -> None:
    first = _FIRST_OF_MATRIX + matrix * _PER_MATRIX
    connected = giver[_COMPONENT] == receiver[_COMPONENT]
    product = giver_square = receiver_square = 0.0
    for axis in range(RANK):
        column = matrix * RANK + axis
        one, other = giver[_FIRST_AXIS + column], receiver[_FIRST_AXIS + column]
        product += connected * axis_signs[column] * one * other
        giver_square += one * one
        receiver_square += other * other
        if axis == 0:
            row[first] = _squash(product)
        elif axis == _LEADING - 1:
            row[first + 1] = _squash(product)
            row[first + 3] = _cosine(product, giver_square, receiver_square)
    row[first + 2] = _squash(product)
    row[first + 4] = _cosine(product, giver_square, receiver_square)
    row[first + 5] = _squash(np.sqrt(giver_square))
    row[first + 6] = _squash(np.sqrt(receiver_square))


@inline
def _squash(value: float) -> float:
    return value / (2 + abs(value))


@inline
def _cosine(product: float, one_square: float, other_square: float) -> float:
    """Shrunk towards 0 for short vectors, whose direction is mostly noise."""
    return product / (np.sqrt(one_square * other_square) + 0.05)
