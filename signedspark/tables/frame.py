"""A table wherever it is held, and the one that is held in this process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.graph.arrays import NONE, Array, pair_keys, sign_at
from signedspark.tables import tagging as modes
from signedspark.tables.buffers import from_numpy, to_arrays, to_numpy
from signedspark.tables.ids import decode, encode, lookup, take_rows
from signedspark.tables.pairs import in_order
from signedspark.tables.tagging import EdgeColumns, IdKind

MAX_DRIVER_ROWS = 50_000_000
"""The most rows that are collected from Spark for work that only the driver can do."""


class Frame(Protocol):
    """What the verbs may do with a table. On Spark, all that gives a frame is lazy."""

    @property
    def table(self) -> object:
        """The Arrow table or the DataFrame itself, for handing to the user."""

    @property
    def columns(self) -> list[str]: ...

    def count(self) -> int: ...

    def of_size(self, rows: int) -> Frame:
        """The same, known to have so many rows. What is written or collected is held to that."""

    def select(self, *names: str, **copies: str) -> Frame:
        """These columns, and then a copy of another under each keyword."""

    def without(self, *names: str) -> Frame: ...

    def rename(self, names: Mapping[str, str]) -> Frame: ...

    def zeroed(self, name: str) -> Frame:
        """With 0 throughout this column of numbers."""

    def where(self, name: str, *, zero: bool = False) -> Frame:
        """The rows in which a column is not 0, or else those in which it is."""

    def split(self, share: float, key: int) -> tuple[Frame, Frame]:
        """A random share of these cleaned pairs, and the rest."""

    def below(self, name: str, cut: float) -> tuple[Frame, Frame]:
        """The rows in which a column is below a cut, and the rest."""

    def sample(self, name: str) -> Array:
        """A column of these pairs, sorted: all of it, or from Spark a uniform, bounded sample."""

    def among(self, keys: pa.Table) -> pa.Table:
        """The row that has each row of ``keys`` in the columns of those names, or else nulls."""

    def with_nodes(self, other: Frame) -> Frame:
        """Two tables of nodes as one with the ids of both. The other's values replace these."""

    def with_reverse(self, labels: Frame) -> Frame:
        """Add ``reverse``: the ``sign`` of the label that runs the other way, or else 0."""

    def has_text(self, name: str) -> bool: ...

    def id_kind(self, *names: str) -> IdKind:
        """What these columns of ids hold, which takes a look at their values."""

    def tagged(self, ends: EdgeColumns | None, as_text: bool) -> Frame:
        """With their mode in the ids of these ends, or else in ``id``, which loses ``mode``."""

    def untagged(self, ends: EdgeColumns | None, as_integers: bool) -> Frame:
        """Undo :meth:`tagged`. An edge is turned, if need be, to start in the first mode."""

    def place(self, nodes: Frame) -> Frame:
        """Add ``mode`` to nodes: the one that each has among these tagged ids, or else both."""

    def count_distinct(self, name: str) -> int | None:
        """The number of different values in a column, unless that would take a shuffle."""

    def tally(self, *names: str) -> dict[str, Array]:
        """The distinct rows of flags and small integers, null as 0, with their ``count``."""

    def scores(self, *flags: str) -> dict[str, Array]:
        """``true_sign``, ``sign``, ``p_positive``, flags; from Spark in bins with a ``count``."""

    def collect(self, too_large: str | None = None) -> pa.Table:
        """The rows in memory. ``too_large`` is the refusal past :data:`MAX_DRIVER_ROWS`."""


@dataclass(frozen=True)
class ArrowFrame:
    """A :class:`Frame` in memory. Its rows keep their order."""

    table: pa.Table

    @property
    def columns(self) -> list[str]:
        return self.table.column_names

    def count(self) -> int:
        return len(self.table)

    def of_size(self, rows: int) -> Frame:
        return self

    def select(self, *names: str, **copies: str) -> Frame:
        chosen = self.table.select([*names, *copies.values()])
        return ArrowFrame(chosen.rename_columns([*names, *copies]))

    def without(self, *names: str) -> Frame:
        kept = [index for index, name in enumerate(self.columns) if name not in names]
        return ArrowFrame(self.table.select(kept))

    def rename(self, names: Mapping[str, str]) -> Frame:
        return ArrowFrame(self.table.rename_columns([names.get(it, it) for it in self.columns]))

    def zeroed(self, name: str) -> Frame:
        zeros = from_numpy(np.zeros(len(self.table), np.int8)).cast(self.table[name].type)
        return ArrowFrame(self.table.set_column(self.columns.index(name), name, zeros))

    def where(self, name: str, *, zero: bool = False) -> Frame:
        is_set = self.table[name].cast(pa.bool_())
        return ArrowFrame(self.table.filter(pc.invert(is_set) if zero else is_set))

    def split(self, share: float, key: int) -> tuple[Frame, Frame]:
        """To the nearest whole pair, all such sets equally likely, whatever the order of rows."""
        order = in_order(self.table)[1]
        drawn = np.random.default_rng(key).permutation(len(order)) < round(share * len(order))
        some, rest = (take_rows(self.table, order[side]) for side in (drawn, ~drawn))
        return ArrowFrame(some), ArrowFrame(rest)

    def below(self, name: str, cut: float) -> tuple[Frame, Frame]:
        is_below = pc.less(self.table[name], cut)
        some, rest = (self.table.filter(it) for it in (is_below, pc.invert(is_below)))
        return ArrowFrame(some), ArrowFrame(rest)

    def sample(self, name: str) -> Array:
        return np.sort(to_numpy(self.table[name].drop_null()))

    def among(self, keys: pa.Table) -> pa.Table:
        names = keys.column_names
        if len(names) == 1:
            return take_rows(self.table, lookup(self.table[names[0]], keys[names[0]]))
        ids, *wanted = encode(*keys.columns)
        src, dst = (lookup(ids, self.table[name]) for name in names)
        held = pair_keys(src, dst)
        distinct, place = np.unique(pair_keys(*wanted), return_inverse=True)
        found, row = lookup(from_numpy(distinct), from_numpy(held)), np.full(len(distinct), NONE)
        row[found[found != NONE]] = np.flatnonzero(found != NONE)
        return take_rows(self.table, row[place])

    def with_nodes(self, other: Frame) -> Frame:
        tables = self.table, other.collect()
        kind = pa.int64() if all(it["id"].type == pa.int64() for it in tables) else pa.string()
        ids, *places = encode(*(it["id"].cast(kind) for it in tables))
        columns = {"id": decode(ids, np.arange(len(ids)))}
        for table, place in zip(tables, places, strict=True):
            row = np.full(len(ids), NONE)
            row[place] = np.arange(len(place))
            for name in table.column_names[1:]:
                values = take_rows(table.select([name]), row)[name]
                columns[name] = pc.coalesce(values, columns[name]) if name in columns else values
        return ArrowFrame(pa.table(columns))

    def with_reverse(self, labels: Frame) -> Frame:
        known = in_order(labels.collect())[0]
        src, dst = (lookup(known.ids, self.table[end]) for end in ("src", "dst"))
        reverse = sign_at(pair_keys(*known.graph[1:]), known.sign, pair_keys(dst, src))
        return ArrowFrame(self.table.append_column("reverse", from_numpy(reverse)))

    def has_text(self, name: str) -> bool:
        return not pa.types.is_integer(self.table[name].type)

    def id_kind(self, *names: str) -> IdKind:
        return modes.id_kind([self.table[name] for name in names])

    def tagged(self, ends: EdgeColumns | None, as_text: bool) -> Frame:
        return ArrowFrame(modes.tag_table(self.table, ends, as_text))

    def untagged(self, ends: EdgeColumns | None, as_integers: bool) -> Frame:
        return ArrowFrame(modes.untag_table(self.table, ends, as_integers))

    def place(self, nodes: Frame) -> Frame:
        return ArrowFrame(modes.place(nodes.collect(), self.table))

    def count_distinct(self, name: str) -> int | None:
        return len(encode(self.table[name])[0])

    def tally(self, *names: str) -> dict[str, Array]:
        # Every value is -1 or more, so each row is one cell of a small dense array.
        values = [to_numpy(self.table[name].cast(pa.int32())) + 1 for name in names]
        shape = tuple(int(column.max(initial=0)) + 1 for column in values)
        count = np.bincount(np.ravel_multi_index(values, shape))
        cells = np.flatnonzero(count)
        distinct = (index - 1 for index in np.unravel_index(cells, shape))
        return dict(zip(names, distinct, strict=True)) | {"count": count[cells]}

    def scores(self, *flags: str) -> dict[str, Array]:
        own = to_arrays(self.table.select(["true_sign", "sign", "p_positive"]))
        return own | {name: to_numpy(self.table[name].cast(pa.int8())) for name in flags}

    def collect(self, too_large: str | None = None) -> pa.Table:
        return self.table
