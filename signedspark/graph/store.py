"""Allocation of per-edge arrays, in memory or on disk, and iteration over them in blocks."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Spillable: TypeAlias = NDArray[Any]
"""An array that may be on disk. It offers ``len``, ``shape``, ``dtype``, and plain slices to read
or assign, and nothing else. A slice may be a copy. Up to one block, it is a NumPy array."""


@dataclass(frozen=True)
class Store:
    """Allocates spillable arrays: in memory up to ``block`` rows, and with ``spill`` beyond that.

    Kernels see one block at a time. A spilled array grows when rows are assigned at its end. By
    default the block size is unlimited, so nothing spills.
    """

    block: int = sys.maxsize
    spill: Callable[[tuple[int, ...], DTypeLike], Any] = np.empty

    def empty(self, rows: int, dtype: DTypeLike = np.int32, width: int | None = None) -> Spillable:
        """A new spillable array, whose rows are single values or have ``width`` of them."""
        make = np.empty if rows <= self.block else self.spill
        return make((rows,) if width is None else (rows, width), dtype)

    def spans(self, last: int, first: int = 0) -> list[slice]:
        """The blocks of a range of rows. An empty range has one, which is empty.

        >>> Store(block=4).spans(6)
        [slice(0, 4, None), slice(4, 6, None)]
        """
        starts = range(first, last, self.block) or [first]
        return [slice(start, min(start + self.block, last)) for start in starts]

    def sweep(self, *arrays: Spillable) -> Iterator[tuple[NDArray[Any], ...]]:
        """Iterate over arrays of equal length together, a block at a time."""
        for span in self.spans(len(arrays[0])):
            yield tuple(array[span] for array in arrays)

    def join(self, pieces: Iterable[Sequence[NDArray[Any]]]) -> list[Spillable]:
        """Concatenate one or more batches of columns into a spillable array for each column."""
        held: list[Sequence[NDArray[Any]]] = []
        arrays: list[Spillable] = []
        rows = 0
        for piece in pieces:
            held.append(piece)
            rows += len(piece[0])
            if rows > self.block:
                arrays = arrays or [self.spill((0,), column.dtype) for column in piece]
                while held:
                    for array, column in zip(arrays, held.pop(0), strict=True):
                        array[len(array) : len(array) + len(column)] = column
        columns = zip(*held, strict=True)
        return arrays or [np.concatenate(it) if len(held) > 1 else it[0] for it in columns]


MEMORY = Store()
