"""Ids that carry their mode, so that user 7 and item 7 are two nodes to everything else.

A short integer moves down by ``SHIFT`` in the first mode and up in the second. So does its plain
text, which therefore still matches it. Any other id becomes text behind a mark. Either way the
first mode sorts before the second, so a cleaned pair runs from ``src`` to ``dst`` as it was given.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.tables.buffers import from_numpy
from signedspark.tables.frame import Frame
from signedspark.tables.ids import Column, as_type
from signedspark.tables.turning import replaced, turn

MODES = ("src", "dst")
SHIFT = 10**18
_SHORT_INTEGER = r"^(0|-?[1-9][0-9]{0,17})$"
MARKS = ("-:", "::")
"""The first sorts among negative numbers, and the second after the positive ones."""

IdKind = Literal["short", "long", "text"]
"""Integers that can all be shifted, integers that cannot, or not all integers."""


class EdgeColumns(NamedTuple):
    """Two columns that hold an edge, and one to say which rows were turned to put ``src`` first."""

    src: str = "src"
    dst: str = "dst"
    turned: str | None = None


def id_kind(frame: Frame, names: Sequence[str]) -> IdKind:
    """What these columns of ids hold. Text counts as integers if it is all written as they are."""
    found = frame.select(*names).flat_map(_kind_of).collect()["kind"].to_pylist()
    kinds: list[IdKind] = ["short", "long", "text"]
    return kinds[max(found, default=frame.has_text(names[0]))]


def _kind_of(ids: pa.Table) -> pa.Table:
    """One row, with 0 for short integers, 1 for long ones and 2 for text."""
    if pa.types.is_integer(ids[0].type):
        extremes = (it or 0 for column in ids.columns for it in pc.min_max(column).as_py().values())
        kind = int(max(map(abs, extremes)) >= SHIFT)
    else:
        kind = 1 + any(as_type(it, pa.int64()).null_count > it.null_count for it in ids.columns)
    return pa.table({"kind": from_numpy(np.array([kind]))})


def tag_table(ends: EdgeColumns | None, as_text: bool, table: pa.Table) -> pa.Table:
    """Tag these ends, or else ``id`` by its ``mode``. What the tags now say is dropped."""
    if ends is None:
        ids = _tag(table["id"], pc.equal(table["mode"], MODES[1]), as_text)
        return replaced(table, {"id": ids}).drop_columns(["mode"])
    src, dst = _tag(table[ends.src], False, as_text), _tag(table[ends.dst], True, as_text)
    if ends.turned is not None:
        src, dst = turn(table[ends.turned], src, dst)
        table = table.drop_columns([ends.turned])
    return replaced(table, {ends.src: src, ends.dst: dst})


def untag_table(ends: EdgeColumns | None, as_integers: bool, table: pa.Table) -> pa.Table:
    """Undo :func:`tag_table`. An edge is turned, if need be, to start in the first mode."""
    if ends is None:
        is_dst = in_dst(table["id"])
        table = replaced(table, {"id": _untag(table["id"], is_dst, as_integers)})
        mode = pc.if_else(is_dst, MODES[1], MODES[0])
        return table.add_column(table.column_names.index("id") + 1, "mode", mode)
    turned = in_dst(table[ends.src])
    src, dst = turn(turned, table[ends.src], table[ends.dst])
    src, dst = _untag(src, False, as_integers), _untag(dst, True, as_integers)
    table = replaced(table, {ends.src: src, ends.dst: dst})
    return table if ends.turned is None else table.append_column(ends.turned, turned)


def _tag(ids: Column, is_dst: Column | bool, as_text: bool) -> Column:
    """Integers that are not all short need ``as_text``.

    >>> _tag(pa.array(["7", "007"]), True, True).to_pylist()
    ['1000000000000000007', '::007']
    """
    shift = pc.if_else(is_dst, SHIFT, -SHIFT)
    if not as_text:
        return pc.add(ids, shift)
    text = ids.cast(pa.string())
    short = pc.if_else(pc.match_substring_regex(text, _SHORT_INTEGER), text, None)
    marked = pc.binary_join_element_wise(pc.if_else(is_dst, MARKS[1], MARKS[0]), text, "")
    if short.null_count == len(short):
        return marked
    return pc.coalesce(pc.add(short.cast(pa.int64()), shift).cast(pa.string()), marked)


def _untag(ids: Column, is_dst: Column | bool, as_integers: bool) -> Column:
    """Undo :func:`_tag`."""
    if pa.types.is_integer(ids.type):
        return pc.subtract(ids, pc.if_else(is_dst, SHIFT, -SHIFT))
    is_marked = pc.or_(*(pc.starts_with(ids, mark) for mark in MARKS))
    short = _untag(pc.if_else(is_marked, None, ids).cast(pa.int64()), is_dst, True)
    text = pc.coalesce(short.cast(ids.type), pc.utf8_replace_slice(ids, 0, len(MARKS[0]), ""))
    return text.cast(pa.int64()) if as_integers else text


def in_dst(ids: Column) -> Column:
    """Whether each tagged id is of the second mode."""
    return pc.greater(ids, 0 if pa.types.is_integer(ids.type) else "0")
