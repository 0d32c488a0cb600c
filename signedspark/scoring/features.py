"""What every combiner sees of a pair: both ends' signals, and how they sit with each other.

Sides and coordinates enter only as products of the two ends, which mean the same in every fold.
Nothing here calls a maths library, so a pair's features are the same bits on every machine.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Array
from signedspark.graph.jit import helper, in_place, inline
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.model.features import embedding
from signedspark.model.features.embedding import RANK
from signedspark.model.propagation import vectors as signals

_SIDE = signals.COLUMNS.index("side")  # the columns before it are used as they are
_GENEROSITY, _STANDING = (signals.COLUMNS.index(name) for name in ("generosity", "standing"))
_EVIDENCE, _COMPONENT = (signals.COLUMNS.index(name) for name in ("side_evidence", "component"))
_FIRST_AXIS = signals.COLUMNS.index(embedding.COLUMNS[0])
_WIDTH = len(signals.COLUMNS)
_LEADING = 3
_AT_ONCE = 64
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
_FIRST_OF_MATRIX, _PER_MATRIX = NAMES.index("factions_first"), len(_OF_MATRIX)
TOPICS = (
    *2 * (*["reputation"] * 2, *["counts"] * 6, *["company"] * 12, "sides"),
    *("reputation", "sides", "sides", "reverse label", "reverse label", "direction"),
    *(matrix for matrix in embedding.MATRICES for _ in _OF_MATRIX),
)
"""The signal that each feature speaks for."""
# Numba has no 16-bit floats, and a table is faster than NumPy's conversion. Kernels take it as an
# argument, since a global would be copied into their code.
AS_FLOAT = np.arange(1 << 16, dtype="<u2").view(signals.DTYPE).astype(np.float32)


class Ends(NamedTuple):
    """Pairs to describe, a row each."""

    src: Array  # rows of the signals table
    dst: Array
    direction: Array  # int8, as in Labels
    reverse: Array  # int8; the known sign of the edge that runs the other way, or 0

    def take(self, which: Array | slice) -> Ends:
        return Ends(*(column[which] for column in self))


class _Desk(NamedTuple):
    """Room to work on some pairs, a column each."""

    as_float: Array
    blank: Array  # the signals of an unknown node
    halves: Array  # the giver's signals and the receiver's, as they are stored
    floats: Array
    sums: Array


def describe(ends: Ends, axis_signs: Array, table: Array, features: Array) -> Ends:
    """Fill a row of ``features`` for each of :data:`NAMES`, and give the pairs as they were read.

    The ends are numbers of rows in the ``table`` of signals, or NONE. A pair is read giver first,
    and without a direction its ends' signals decide which that is. With a feature to a row, this
    and the combiner work on many pairs in each instruction.
    """
    src, dst = (np.array(column, np.int64) for column in ends[:2])
    direction, reverse = (np.array(column, np.int8) for column in ends[2:])
    read = Ends(src, dst, direction, reverse)
    halves = np.empty((2, _WIDTH, _AT_ONCE), np.uint16)
    floats = np.empty(halves.shape, np.float32)
    desk = _Desk(AS_FLOAT, np.zeros(_WIDTH, np.uint16), halves, floats, np.empty((3, _AT_ONCE)))
    _describe(table.view(np.uint16), read, axis_signs, desk, features)
    return read


@in_place
def _describe(table: Array, ends: Ends, axis_signs: Array, desk: _Desk, features: Array) -> None:
    pairs, giver, receiver, sums = len(ends.src), desk.floats[0], desk.floats[1], desk.sums
    for first in range(0, pairs, _AT_ONCE):
        count = min(_AT_ONCE, pairs - first)
        _look_up(table, ends, first, count, desk)
        _as_floats(desk)
        _compare_nodes(giver, receiver, ends, features, first, count)
        for matrix in range(len(axis_signs) // RANK):
            _compare_coordinates(giver, receiver, axis_signs, matrix, sums, features, first, count)


@helper
def _look_up(table: Array, ends: Ends, first: int, count: int, desk: _Desk) -> None:
    """The giver's row and the receiver's, as a column for each pair."""
    blank, both = desk.blank, desk.halves
    for index in range(count):
        pair = first + index
        ahead = min(pair + AHEAD, len(ends.src) - 1)
        for node in (ends.src[ahead], ends.dst[ahead]):
            for column in (0, _WIDTH // 2, _WIDTH - 1):
                prefetch(table, node * table.shape[1] + column)
        giver = blank if ends.src[pair] == NONE else table[ends.src[pair]]
        receiver = blank if ends.dst[pair] == NONE else table[ends.dst[pair]]
        direction = ends.direction[pair]
        if direction < 0 or (direction == 0 and _outranks(giver, receiver, desk.as_float)):
            giver, receiver = receiver, giver
            ends.src[pair], ends.dst[pair] = ends.dst[pair], ends.src[pair]
            ends.direction[pair] = -direction
        for column in range(_WIDTH):
            both[0, column, index], both[1, column, index] = giver[column], receiver[column]


@inline
def _outranks(one: Array, other: Array, as_float: Array) -> bool:
    """An order on signals alone, the better connected node last, that gives a pair one reading."""
    column = _EVIDENCE
    for following in range(_WIDTH + 1):
        if as_float[one[column]] != as_float[other[column]]:
            break
        column = min(following, _WIDTH - 1)
    return as_float[one[column]] > as_float[other[column]]


@helper
def _as_floats(desk: _Desk) -> None:
    halves, floats = desk.halves.flat, desk.floats.flat
    for index in range(desk.halves.size):
        floats[index] = desk.as_float[halves[index]]


@helper
def _compare_nodes(
    giver: Array, receiver: Array, ends: Ends, features: Array, first: int, count: int
) -> None:
    for column in range(_SIDE):
        given, received = features[column, first:], features[_SIDE + column, first:]
        for pair in range(count):
            given[pair] = giver[column, pair]
        for pair in range(count):
            received[pair] = receiver[column, pair]
    for pair in range(count):
        # Each component's sides are flipped at will, so across two they say nothing.
        connected = giver[_COMPONENT, pair] == receiver[_COMPONENT, pair]
        side_product = giver[_SIDE, pair] * receiver[_SIDE, pair] * connected
        row = features[2 * _SIDE :, first + pair]
        row[0] = giver[_GENEROSITY, pair] + receiver[_STANDING, pair]
        row[1] = (side_product > 0) - (side_product < 0)
        row[2] = side_product
        row[3] = ends.reverse[first + pair] > 0
        row[4] = ends.reverse[first + pair] < 0
        row[5] = ends.direction[first + pair] == 0


@helper
def _compare_coordinates(
    giver: Array,
    receiver: Array,
    axis_signs: Array,
    matrix: int,
    sums: Array,
    features: Array,
    first: int,
    count: int,
) -> None:
    rows = features[_FIRST_OF_MATRIX + matrix * _PER_MATRIX :]
    product, giver_square, receiver_square = sums[0], sums[1], sums[2]
    for pair in range(count):
        product[pair] = giver_square[pair] = receiver_square[pair] = 0
    for axis in range(RANK):
        column = matrix * RANK + axis
        one, other, sign = (
            giver[_FIRST_AXIS + column],
            receiver[_FIRST_AXIS + column],
            axis_signs[column],
        )
        for pair in range(count):
            connected = giver[_COMPONENT, pair] == receiver[_COMPONENT, pair]
            product[pair] += connected * sign * one[pair] * other[pair]
        for pair in range(count):
            giver_square[pair] += one[pair] * one[pair]
            receiver_square[pair] += other[pair] * other[pair]
        if axis == 0:
            _squash(product, rows[0, first : first + count])
        elif axis == _LEADING - 1:
            _squash(product, rows[1, first : first + count])
            _cosine(sums, rows[3, first : first + count])
    _squash(product, rows[2, first : first + count])
    _cosine(sums, rows[4, first : first + count])
    for end in (1, 2):
        for pair in range(count):
            sums[end, pair] = np.sqrt(sums[end, pair])
        _squash(sums[end], rows[4 + end, first : first + count])


@helper
def _squash(values: Array, squashed: Array) -> None:
    for pair in range(len(squashed)):
        squashed[pair] = np.divide(values[pair], 2 + abs(values[pair]))  # "/" would test for 0


@helper
def _cosine(sums: Array, cosine: Array) -> None:
    """Shrunk towards 0 for short vectors, whose direction is mostly noise."""
    for pair in range(len(cosine)):
        cosine[pair] = np.divide(sums[0, pair], np.sqrt(sums[1, pair] * sums[2, pair]) + 0.05)
