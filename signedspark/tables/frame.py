"""One interface for a table, whether it is in this process's memory or a DataFrame on Spark."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import GOLDEN, edge_draws
from signedspark.tables.buffers import from_mask, from_numpy, to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.ids import hashes, take_rows
from signedspark.tables.joins import find_few
from signedspark.tables.pairs import in_order
from signedspark.tables.turning import replaced

Step: TypeAlias = Callable[[pa.Table], pa.Table]
"""A function of some rows, which Spark may call on any batches of them, or on an empty table."""

Comparison = Literal["==", "!=", "<", ">="]
_COMPARE = {"==": pc.equal, "!=": pc.not_equal, "<": pc.less, ">=": pc.greater_equal}

MAX_DRIVER_ROWS = 50_000_000
"""The most rows that are collected from Spark for work that only the driver can do."""


class Frame(ABC):
    """A table of either engine. On Spark, a method that returns a frame is lazy.

    Anything that is not here is written once as an Arrow :data:`Step`, and given to :meth:`map`.
    """

    in_memory: ClassVar[bool]
    """Whether this process holds the rows, so that :meth:`collect` costs nothing."""

    table: Any
    """The Arrow table or the DataFrame itself, for handing to the user."""

    @property
    @abstractmethod
    def columns(self) -> list[str]: ...

    @abstractmethod
    def type_of(self, name: str) -> pa.DataType: ...

    @abstractmethod
    def count(self) -> int: ...

    def of_size(self, rows: int) -> Frame:
        """The same frame, known to have this many rows. Writing or collecting it checks that."""
        return self

    @abstractmethod
    def project(self, positions: Sequence[int], names: Sequence[str]) -> Self:
        """The columns at these positions, under these names."""

    @abstractmethod
    def where(self, name: str, comparison: Comparison, value: float) -> Frame:
        """The rows in which a numeric column compares with a value in this way."""

    @abstractmethod
    def flat_map(self, step: Step) -> Frame:
        """Run a step on the rows, where they are. It may return any number of rows."""

    def map(self, step: Step) -> Frame:
        """:meth:`flat_map` for a step that returns one row for each that it is given."""
        return self.flat_map(step)

    @abstractmethod
    def split(self, share: float, key: int) -> tuple[Frame, Frame]:
        """A random share of these cleaned pairs, and the rest. ``key`` seeds the draw."""

    @abstractmethod
    def lookup(self, keys: pa.Table) -> pa.Table:
        """For each row of ``keys`` (an id, or a pair), the row that matches it, or else nulls."""

    @abstractmethod
    def top(self, name: str, count: int) -> pa.Table:
        """The pairs with the highest values in a column, in order. Ties go by their ids."""

    def bottom(self, name: str, count: int) -> pa.Table:
        """:meth:`top` for the lowest values."""
        negated = partial(_negated, name)
        return negated(self.map(negated).top(name, count))

    @abstractmethod
    def tally(self, *names: str) -> dict[str, Array]:
        """Group by columns of flags and small integers, with null as 0, and add ``count``."""

    @abstractmethod
    def histogram(self, probability: str, *flags: str) -> dict[str, Array]:
        """Probabilities and flags: every row in memory, but on Spark bins with a ``count``."""

    def counting(self, tally: Sequence[str], histogram: Sequence[str] = ()) -> Frame:
        """The same frame, of which :meth:`tally` and :meth:`histogram` will be asked for these
        columns once it is stored. Tasks that store it can then count as they go.
        """
        return self

    @abstractmethod
    def collect(self, too_large: str | None = None) -> pa.Table:
        """The rows in memory. ``too_large`` is the error's text past :data:`MAX_DRIVER_ROWS`."""

    def select(self, *names: str, **copies: str) -> Self:
        """These columns, and then a copy of another under each keyword."""
        positions = list(map(self.columns.index, [*names, *copies.values()]))
        return self.project(positions, [*names, *copies])

    def without(self, *names: str) -> Frame:
        kept = {at: name for at, name in enumerate(self.columns) if name not in names}
        return self.project(list(kept), list(kept.values()))

    def rename(self, names: Mapping[str, str]) -> Frame:
        renamed = [names.get(name, name) for name in self.columns]
        return self.project(range(len(renamed)), renamed)

    def zeroed(self, name: str) -> Frame:
        """The same frame with 0 throughout a numeric column."""
        return self.map(partial(_zeroed, name))

    def sample(self, most: int, key: int = 0) -> pa.Table:
        """All these edges, or about the ``most`` of them: the same ones on either engine."""
        if self.count() <= most:
            return self.collect()
        return self.flat_map(partial(_drawn, most / self.count(), key)).collect()

    def has_text(self, name: str) -> bool:
        """Whether a column of ids holds text rather than integers."""
        return not pa.types.is_integer(self.type_of(name))


@dataclass(frozen=True)
class ArrowFrame(Frame):
    """A frame in memory. Its rows keep their order."""

    table: pa.Table
    in_memory = True

    @property
    def columns(self) -> list[str]:
        return self.table.column_names

    def type_of(self, name: str) -> pa.DataType:
        return self.table[name].type

    def count(self) -> int:
        return len(self.table)

    def project(self, positions: Sequence[int], names: Sequence[str]) -> ArrowFrame:
        return ArrowFrame(projected(positions, names, self.table))

    def where(self, name: str, comparison: Comparison, value: float) -> Frame:
        return ArrowFrame(filtered(name, comparison, value, self.table))

    def flat_map(self, step: Step) -> Frame:
        return ArrowFrame(step(self.table))

    def split(self, share: float, key: int) -> tuple[Frame, Frame]:
        """To the nearest whole pair, all such sets equally likely, whatever the order of rows."""
        order = in_order(self.table)[1]
        drawn = np.random.default_rng(key).permutation(len(order)) < round(share * len(order))
        some, rest = (take_rows(self.table, order[side]) for side in (drawn, ~drawn))
        return ArrowFrame(some), ArrowFrame(rest)

    def lookup(self, keys: pa.Table) -> pa.Table:
        return take_rows(self.table, find_few(self.table, keys))

    def top(self, name: str, count: int) -> pa.Table:
        pairs = highest(self.table, name, count)
        keys = [(name, "descending"), ("src", "ascending"), ("dst", "ascending")]
        return take_rows(pairs, to_numpy(pc.sort_indices(pairs, keys)).astype(np.int64)[:count])

    def tally(self, *names: str) -> dict[str, Array]:
        return count_rows(self.table.select(list(names)))

    def histogram(self, probability: str, *flags: str) -> dict[str, Array]:
        as_numbers = {name: to_numpy(self.table[name].cast(pa.int8())) for name in flags}
        return {probability: to_numpy(self.table[probability])} | as_numbers

    def collect(self, too_large: str | None = None) -> pa.Table:
        return self.table


def projected(positions: Sequence[int], names: Sequence[str], table: pa.Table) -> pa.Table:
    """:meth:`Frame.project` as a step."""
    return table.select(list(positions)).rename_columns(list(names))


def filtered(name: str, comparison: Comparison, value: float, table: pa.Table) -> pa.Table:
    """:meth:`Frame.where` as a step."""
    scalar = from_numpy(np.array([value], np.float64)).cast(table[name].type)[0]
    return table.filter(_COMPARE[comparison](table[name], scalar))


def count_rows(table: pa.Table, weight: Array | None = None) -> dict[str, Array]:
    """:meth:`Frame.tally` of all the columns of a table, whose rows may each stand for several."""
    cell, ranges = np.zeros(len(table), np.int64), []  # each row is a cell of a dense array
    for column in table.columns:
        values = to_numpy(column.cast(pa.int32()))
        ranges.append(range(int(values.min(initial=0)), int(values.max(initial=0)) + 1))
        cell *= len(ranges[-1])
        cell += values - ranges[-1].start
    count = np.bincount(cell, weight).astype(np.int64)
    cells = np.flatnonzero(count)
    places = zip(np.unravel_index(cells, [*map(len, ranges)]), ranges, strict=True)
    distinct = ((place + own.start).astype(np.int32) for place, own in places)
    return dict(zip(table.column_names, distinct, strict=True)) | {"count": count[cells]}


def highest(table: pa.Table, name: str, count: int) -> pa.Table:
    """The ``count`` rows that are highest in a column, and any that tie with the last, unsorted."""
    if len(table) <= count:
        return table
    values = to_numpy(table[name])
    return take_rows(table, np.flatnonzero(values >= np.partition(values, -count)[-count]))


def row_draws(edges: pa.Table, key: int) -> Array:
    """A draw from [0, 1) for each edge, which only the key, its ends and its time decide."""
    other = hashes(edges["dst"])
    if TIME in edges.column_names:
        other += to_numpy(edges[TIME]).view(np.uint64) * GOLDEN
    return edge_draws(hashes(edges["src"]), other, key)


def _drawn(share: float, key: int, edges: pa.Table) -> pa.Table:
    return edges.filter(from_mask(row_draws(edges, key) < share))


def _negated(name: str, table: pa.Table) -> pa.Table:
    return replaced(table, {name: pc.negate(table[name])})


def _zeroed(name: str, table: pa.Table) -> pa.Table:
    zeros = from_numpy(np.zeros(len(table), np.int8)).cast(table[name].type)
    return replaced(table, {name: zeros})


def sorted_times(edges: Frame) -> Array:
    """The times of all these edges, or of a sample of a million."""
    return np.sort(to_numpy(edges.select("src", "dst", TIME).sample(1_000_000)[TIME].drop_null()))
