"""Scatter and gather for spillable arrays, using only sequential passes over buckets of rows."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from signedspark.graph.jit import helper, in_place
from signedspark.graph.store import Spillable, Store


class _Buckets:
    """Divides some arrays into consecutive buckets of known sizes, to which rows are appended."""

    def __init__(self, sizes: Iterable[int], *arrays: Spillable) -> None:
        self.arrays = arrays
        self._first = list(itertools.accumulate(map(int, sizes), initial=0))[:-1]
        self._next = list(self._first)

    def append(self, bucket: NDArray[Any], *columns: NDArray[Any]) -> None:
        """Add each row to its bucket, keeping their order."""
        order, start = group(bucket, len(self._next), np.int64)
        bounds, used = start.tolist(), np.flatnonzero(np.diff(start)).tolist()
        for array, column in zip(self.arrays, columns, strict=True):
            grouped = column.take(order, axis=0)
            for one in used:
                rows = grouped[bounds[one] : bounds[one + 1]]
                array[self._next[one] : self._next[one] + len(rows)] = rows
        for one in used:
            self._next[one] += bounds[one + 1] - bounds[one]

    def __iter__(self) -> Iterator[slice]:
        return map(slice, self._first, self._next)


class Sink(NamedTuple):
    """Tells a kernel, through :func:`place`, where to write the rows of a :class:`Scatter`."""

    target: NDArray[Any]  # the destination of each row written; empty if writes go there directly
    written: NDArray[Any]  # a single counter: the rows written so far


@helper
def place(sink: Sink, index: int) -> int:
    """Where a kernel must write, in the arrays it was given, the row destined for ``index``."""
    row = np.int64(index)
    if len(sink.target):
        row = sink.written[0]
        sink.target[row], sink.written[0] = index, row + 1
    return row  # type: ignore[return-value]


class Scatter:
    """Write the rows of spillable arrays in any order, each at most once; the rest get ``blanks``.

    Arrays of one block are written directly. Otherwise a row is appended to the block that it
    belongs in, and :meth:`finish` puts each block in order.
    """

    def __init__(self, store: Store, *arrays: Spillable, blanks: Sequence[int] = ()) -> None:
        self._store, self._arrays, self._blanks = store, arrays, blanks or [0] * len(arrays)
        self._spans = store.spans(len(arrays[0]))
        self._buckets = None
        if len(self._spans) > 1:
            sizes = (span.stop - span.start for span in self._spans)
            self._buckets = _Buckets(sizes, store.empty(len(arrays[0])), *arrays)
        else:
            for array, blank in zip(arrays, blanks, strict=False):
                array[:] = blank

    def put(self, index: NDArray[Any], *columns: NDArray[Any]) -> None:
        """``array[index] = column``, for each array."""
        if self._buckets is None:
            for array, column in zip(self._arrays, columns, strict=True):
                array[index] = column
        else:
            bucket = index // self._store.block
            offset = (index - bucket * self._store.block).astype(np.int32)
            self._buckets.append(bucket, offset, *columns)

    def run(self, step: Callable[..., None], *arguments: Any, most: int) -> None:
        """Call ``step(*arguments, sink, *arrays)``, a kernel that writes up to ``most`` rows."""
        room = 0 if self._buckets is None else max(most, 1)
        sink = Sink(np.empty(room, np.int64), np.zeros(1, np.int64))
        if self._buckets is None:
            step(*arguments, sink, *self._arrays)
        else:
            columns = [np.empty((room, *array.shape[1:]), array.dtype) for array in self._arrays]
            step(*arguments, sink, *columns)
            self.put(*(column[: sink.written[0]] for column in (sink.target, *columns)))

    def finish(self) -> tuple[Spillable, ...]:
        """The arrays, now in order."""
        buckets, self._buckets = self._buckets, None
        if buckets is not None:
            for span, filled in zip(self._spans, buckets, strict=True):
                source = np.zeros(span.stop - span.start, np.intp)
                source[buckets.arrays[0][filled]] = np.arange(1, filled.stop - filled.start + 1)
                for array, blank in zip(self._arrays, self._blanks, strict=True):
                    blank_row = np.full((1, *array.shape[1:]), blank, array.dtype)
                    array[span] = np.concatenate([blank_row, array[filled]]).take(source, axis=0)
        return self._arrays


def group_by_bucket(
    store: Store, buckets: int, pieces: Callable[[], Iterable[Sequence[NDArray[Any]]]]
) -> tuple[list[slice], Sequence[Spillable]]:
    """Group rows by bucket (column 0). Returns each bucket's slice, and the other columns.

    ``pieces`` is called twice: to count the rows of each bucket, and then to place them.
    """
    if buckets == 1:
        joined = store.join(piece[1:] for piece in pieces())
        return [slice(0, len(joined[0]))], joined
    sizes = np.zeros(buckets, np.int64)
    for piece in pieces():
        sizes += np.bincount(piece[0], minlength=buckets)
    filled = _Buckets(sizes, *(store.empty(int(sizes.sum()), column.dtype) for column in piece[1:]))
    for piece in pieces():
        filled.append(*piece)
    return list(filled), filled.arrays


def gather(store: Store, index: Spillable, *sources: Spillable, blank: int) -> Sequence[Spillable]:
    """``source[index]`` for each source, and ``blank`` where the index is negative.

    >>> gather(Store(), np.int32([2, -1, 0]), np.int8([5, 6, 7]), blank=0)
    [array([7, 0, 5], dtype=int8)]
    """
    spans = store.spans(len(sources[0]))
    if len(spans) == 1:
        return store.join(
            [take(source, wanted, blank) for source in sources] for (wanted,) in store.sweep(index)
        )

    def requests() -> Iterator[Sequence[NDArray[Any]]]:
        for span in store.spans(len(index)):
            rows = np.flatnonzero((wanted := index[span]) >= 0)
            yield wanted[rows] // store.block, (rows + span.start).astype(np.int32), wanted[rows]

    buckets, asked = group_by_bucket(store, len(spans), requests)
    results = (store.empty(len(index), source.dtype) for source in sources)
    answers = Scatter(store, *results, blanks=[blank] * len(sources))
    for span, bucket in zip(spans, buckets, strict=True):
        blocks = [source[span] for source in sources]
        for piece in store.spans(bucket.stop, bucket.start):
            rows, wanted = (array[piece] for array in asked)
            answers.put(rows, *(block.take(wanted - span.start) for block in blocks))
    return answers.finish()


def take(source: NDArray[Any], index: NDArray[Any], blank: int) -> NDArray[Any]:
    """:func:`gather`, for arrays in memory."""
    if len(source) == 0:
        return np.full(len(index), blank, source.dtype)
    taken = np.empty(len(index), source.dtype)
    _copy_rows(source, index, blank, taken)
    return taken


@in_place
def _copy_rows(source: NDArray[Any], index: NDArray[Any], blank: int, taken: NDArray[Any]) -> None:
    for row in range(len(index)):
        value = source[np.uint64(max(index[row], 0))]  # read in any case, to spare a branch
        taken[row] = value if index[row] >= 0 else blank


def group(bucket: NDArray[Any], buckets: int, dtype: Any) -> tuple[NDArray[Any], NDArray[Any]]:
    """A stable counting sort: the rows in order, and where each bucket starts among them."""
    order, start = np.empty(len(bucket), dtype), np.zeros(buckets + 2, dtype)
    _group(bucket.astype(np.int32, copy=False), order, start)
    return order, start[:-1]


@in_place
def _group(bucket: NDArray[Any], order: NDArray[Any], start: NDArray[Any]) -> None:
    for one in bucket:
        start[one + 2] += 1
    for one in range(len(start) - 2):
        start[one + 2] += start[one + 1]
    for row in range(len(bucket)):
        order[start[bucket[row] + 1]] = row
        start[bucket[row] + 1] += 1
