"""Rows as they travel: a matrix of floats in 16 bits, and any other array as it is.

The 16 bits are a sign, an exponent of 6 and a fraction of 9. A half float has too little range for
the sum over a hub's labels, and a bfloat too little precision for the weaker eigenvectors.
"""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.propagation.program import Rows, blank_rows
from signedspark.scoring.shards.post import Contents

_DROPPED = 14  # bits of the fraction
_LOWEST = 96 << 9  # 2 ** -31, below which a value becomes 0


def narrow(rows: Array) -> Array:
    """An array as it travels.

    >>> widen([narrow(np.float32([[0, -1.5, 1e9, 1e-20]]))]).tolist()
    [[0.0, -1.5, 1000341504.0, 0.0]]
    """
    if rows.ndim == 1 or rows.dtype != np.float32:
        return rows
    narrowed = np.empty(rows.shape, np.uint16)
    _narrow(np.ascontiguousarray(rows).view(np.int32).ravel(), narrowed.ravel())
    return narrowed


def widen(parts: list[Array]) -> Array:
    """Arrays that travelled, end to end in a new one."""
    if not _is_narrow(parts[0]):
        return np.concatenate(parts)
    wide = blank_rows(sum(map(len, parts)), parts[0].shape[1])
    bits, first = wide.view(np.int32).ravel(), 0
    for part in parts:
        _widen(part.ravel(), bits[first : first + part.size])
        first += part.size
    return wide


def add_up(parts: list[Array], places: list[Array], nodes: int) -> Array:
    """The sum of arrays that travelled, each with its rows at these distinct places."""
    is_narrow = _is_narrow(parts[0])
    shape = nodes, *parts[0].shape[1:]
    sums = blank_rows(*shape) if is_narrow else np.zeros(shape, parts[0].dtype)
    for part, place in zip(parts, places, strict=True):
        if is_narrow:
            _add(widen([part]), place, sums)
        else:
            sums[place] += part
    return sums


def enclose(topic: str, rows: Rows) -> Contents:
    """Name some arrays for a letter."""
    return {f"{topic}/{index}": narrow(array) for index, array in enumerate(rows)}


def take_out(topic: str, letters: list[Contents]) -> list[list[Array]]:
    """Each array of a topic, as its part from every letter. The letters let go of them."""
    names = [name for name in letters[0] if name.startswith(f"{topic}/")] if letters else []
    return [[letter.pop(name) for letter in letters] for name in names]


def opened(topic: str, letters: list[Contents]) -> Rows:
    """The arrays of a topic, with the letters' rows end to end."""
    return tuple(map(widen, take_out(topic, letters)))


def _is_narrow(rows: Array) -> bool:
    return rows.ndim == 2 and rows.dtype == np.uint16


@in_place
def _narrow(bits: Array, narrowed: Array) -> None:
    for index in range(len(bits)):
        size = ((bits[index] & 0x7FFFFFFF) + (1 << _DROPPED - 1) >> _DROPPED) - _LOWEST
        narrowed[index] = (bits[index] >> 16) & 0x8000 | min(max(size, 0), 0x7FFF)


@in_place
def _widen(narrowed: Array, bits: Array) -> None:
    for index in range(len(bits)):
        size = np.int32(narrowed[index] & 0x7FFF)
        bits[index] = (size > 0) * ((narrowed[index] & 0x8000) << 16 | size + _LOWEST << _DROPPED)


@in_place
def _add(rows: Array, places: Array, sums: Array) -> None:
    for row in range(len(rows)):
        place = np.uint32(places[row])
        for column in range(rows.shape[1]):
            sums[place, column] += rows[row, column]
