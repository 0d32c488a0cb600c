"""Where arrays with a row for each edge are kept, so that kernels can sweep them in blocks."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Spillable: TypeAlias = NDArray[Any]
"""An array that may be on disk. It offers ``len``, ``shape``, ``dtype``, and plain slices to read
or assign, and nothing else. A slice may be a copy. A tape of at most one block is a real array."""


def _in_memory(shape: tuple[int, ...], dtype: DTypeLike) -> Spillable:
    return np.empty(shape, dtype)


@dataclass(frozen=True)
class Store:
    """Kernels see ``block`` rows at a time, and ``spill`` makes the tapes that are longer.

    A spilled tape grows when rows are assigned at its end. By default all is one block.
    """

    block: int = sys.maxsize
    spill: Callable[[tuple[int, ...], DTypeLike], Any] = _in_memory

    def empty(self, rows: int, dtype: DTypeLike = np.int32, width: int | None = None) -> Spillable:
        """A new tape, whose rows are single values or have ``width`` of them."""
        make = _in_memory if rows <= self.block else self.spill
        return make((rows,) if width is None else (rows, width), dtype)

    def spans(self, last: int, first: int = 0) -> list[slice]:
        """The blocks of a range of rows. An empty range has one, which is empty.

        >>> Store(block=4).spans(6)
        [slice(0, 4, None), slice(4, 6, None)]
        """
        starts = range(first, last, self.block) or [first]
        return [slice(start, min(start + self.block, last)) for start in starts]

    def sweep(self, *tapes: Spillable) -> Iterator[tuple[NDArray[Any], ...]]:
        """Tapes of one length, side by side, a block at a time."""
        for span in self.spans(len(tapes[0])):
            yield tuple(tape[span] for tape in tapes)

    def join(self, pieces: Iterable[Sequence[NDArray[Any]]]) -> list[Spillable]:
        """A tape for each column of these pieces, of which there is at least one."""
        held: list[Sequence[NDArray[Any]]] = []
        tapes: list[Spillable] = []
        rows = 0
        for piece in pieces:
            held.append(piece)
            rows += len(piece[0])
            if rows > self.block:
                tapes = tapes or [self.spill((0,), column.dtype) for column in piece]
                while held:
                    for tape, column in zip(tapes, held.pop(0), strict=True):
                        tape[len(tape) : len(tape) + len(column)] = column
        columns = zip(*held, strict=True)
        return tapes or [np.concatenate(parts) if len(held) > 1 else parts[0] for parts in columns]


MEMORY = Store()
