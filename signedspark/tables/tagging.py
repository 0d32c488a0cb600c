"""Ids that carry their mode, so that user 7 and item 7 are two nodes to everything else.

A short integer moves down by ``SHIFT`` in the first mode and up in the second. So does its plain
text, which therefore still matches it. Any other id becomes text behind a mark. Either way the
first mode sorts before the second, so a cleaned pair runs from ``src`` to ``dst`` as it was given.
"""

from __future__ import annotations

from typing import Literal, NamedTuple, NoReturn

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.graph.arrays import NONE
from signedspark.tables.ids import Column, as_type, lookup, take_rows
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


def id_kind(columns: list[Column]) -> IdKind:
    """Text counts as integers if it is all written as they are."""
    if not pa.types.is_integer(columns[0].type):
        plain = (as_type(it, pa.int64()).null_count == it.null_count for it in columns)
        return "long" if all(plain) else "text"
    extremes = (it or 0 for column in columns for it in pc.min_max(column).as_py().values())
    return "short" if max(map(abs, extremes)) < SHIFT else "long"


def tag_table(table: pa.Table, ends: EdgeColumns | None, as_text: bool) -> pa.Table:
    """Tag these ends, or else ``id`` by its ``mode``. What the tags now say is dropped."""
    if ends is None:
        ids = _tag(table["id"], pc.equal(table["mode"], MODES[1]), as_text)
        return replaced(table, {"id": ids}).drop_columns(["mode"])
    src, dst = _tag(table[ends.src], False, as_text), _tag(table[ends.dst], True, as_text)
    if ends.turned is not None:
        src, dst = turn(table[ends.turned], src, dst)
        table = table.drop_columns([ends.turned])
    return replaced(table, {ends.src: src, ends.dst: dst})


def untag_table(table: pa.Table, ends: EdgeColumns | None, as_integers: bool) -> pa.Table:
    """Undo :func:`tag_table`."""
    if ends is None:
        is_dst = _in_dst(table["id"])
        table = replaced(table, {"id": _untag(table["id"], is_dst, as_integers)})
        mode = pc.if_else(is_dst, MODES[1], MODES[0])
        return table.add_column(table.column_names.index("id") + 1, "mode", mode)
    turned = _in_dst(table[ends.src])
    src, dst = turn(turned, table[ends.src], table[ends.dst])
    src, dst = _untag(src, False, as_integers), _untag(dst, True, as_integers)
    table = replaced(table, {ends.src: src, ends.dst: dst})
    return table if ends.turned is None else table.append_column(ends.turned, turned)


def place(nodes: pa.Table, known: pa.Table) -> pa.Table:
    """Give ``nodes`` the ``mode`` that each id has among the tagged columns of ``known``.

    An id that is not there gets a row in each mode.
    """
    if not nodes.num_rows:
        return nodes.append_column("mode", pa.nulls(0, pa.string()))
    as_text = not pa.types.is_integer(nodes["id"].type) or id_kind([nodes["id"]]) != "short"
    seen = pa.chunked_array([pc.unique(column) for column in known.columns])
    is_src, is_dst = (lookup(seen, _tag(nodes["id"], it, as_text)) != NONE for it in (False, True))
    if (both := is_src & is_dst).any():
        refuse_ambiguous(nodes["id"][int(both.argmax())].as_py())
    rows = np.flatnonzero(~is_dst), np.flatnonzero(~is_src)
    mode = pa.array(MODES).take(np.repeat([0, 1], [len(it) for it in rows]))
    return take_rows(nodes, np.concatenate(rows)).append_column("mode", mode)


def refuse_ambiguous(example: object) -> NoReturn:
    raise InputError(
        f"the graph has two modes, and id {example!r} is a node in both, so a table of nodes must "
        "say which it means; add a column `mode` that holds src or dst"
    )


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


def _in_dst(ids: Column) -> Column:
    """Whether each tagged id is of the second mode."""
    return pc.greater(ids, 0 if pa.types.is_integer(ids.type) else "0")
