"""Which columns of a table of nodes hold the id, the mode and the attributes."""

from __future__ import annotations

import re
from collections.abc import Sequence

from signedspark.errors import InputError
from signedspark.io.reading.context import refuse_width
from signedspark.io.reading.head import Head
from signedspark.io.reading.names import end_pairs, simplify
from signedspark.io.reading.numerals import is_number
from signedspark.io.reading.options import Request
from signedspark.tables.tagging import MODES

_ID_NAMES = ("id", "(node|vertex)(id|name)?")  # Earlier names win.
_INDEX = re.compile("|unnamed[0-9]+|indexlevel[0-9]+")


def node_columns(table: Head, request: Request) -> tuple[int, int | None, tuple[int, ...]]:
    """The id, the mode if there is one, and all its attributes or those that a model reads."""
    mode = next((at for at in range(len(table.names)) if _holds_modes(table, at)), None)
    node, remedy = _id_column(table, mode, request.keys), "the model was fitted with that attribute"
    if request.features:
        held = [it for it in request.features if simplify(str(it)) in table.keys]
        return (
            node,
            mode,
            tuple(table.require("--node-table", it, remedy) for it in held or request.features),
        )
    others = [at for at, key in enumerate(table.keys) if not _INDEX.fullmatch(key)]
    attributes = tuple(at for at in others if at not in (node, mode))
    if not attributes:
        raise table.missing("attribute", "a table of nodes needs id and at least one more")
    refuse_width(table, attributes)
    for at, name in enumerate(table.names):
        if at > node and not name and any(table.sample[at]):
            table.warn(
                f"column {at + 1} has no name, and was left out; name it, or if the header has "
                "two rows, delete the first"
            )
    names = [table.names[at] for at in attributes]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{table.source} has several columns named {repeated[0]!r}; rename them")
    return node, mode, attributes


def end_named(key: str, ends: Sequence[str]) -> int | None:
    """Which of the edges' two ends a column is named like.

    >>> end_named("ItemID", ["user", "item"]), end_named("id", ["user", "item"])
    (1, None)
    """
    own, *theirs = (simplify(name).removesuffix("id") for name in (key, *ends))
    return theirs.index(own) if own and theirs.count(own) == 1 else None


def _holds_modes(table: Head, column: int) -> bool:
    """A ``mode`` of other words, such as bus and rail, is an attribute like any other."""
    values = (value.strip().lower() for value in table.sample[column])
    return table.keys[column] == "mode" and any(value in MODES for value in values)


def _id_column(table: Head, mode: int | None, ends: Sequence[str]) -> int:
    for pattern in _ID_NAMES:
        for column, key in enumerate(table.keys):
            if re.fullmatch(pattern, key):
                return column
    keyed = [at for at, name in enumerate(table.names) if end_named(name, ends) is not None]
    if len(keyed) == 1:
        return keyed[0]
    first, second, *_ = *(at for at in range(len(table.names)) if at != mode), None, None
    if first is None or is_number(table.names[first]) or end_pairs(table.names):
        raise table.missing("id", "a table of nodes needs a header of id and the attributes")
    if second is not None and _INDEX.fullmatch(table.keys[first]):
        first = second if table.keys[second].endswith("id") else first
    if not table.keys[first].endswith("id"):
        table.warn(
            f"the nodes' ids were read from its first column, {table.names[first]!r}; if that is "
            "wrong, name the right one id"
        )
    return first
