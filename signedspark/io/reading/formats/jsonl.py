"""JSON Lines, and JSON documents that hold a list of edges.

Numbers are kept as they are written. Arrow's JSON reader would round a 20-digit id, turn an id
that looks like a date into one, and stop at a column that mixes 7 with "x".
"""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading.batches import Batch, Piece, convert, needed_columns
from signedspark.io.reading.columns import choose_columns
from signedspark.io.reading.names import end_pairs, named_ends
from signedspark.io.reading.options import Request
from signedspark.io.reading.sample import SAMPLE_ROWS
from signedspark.io.reading.text.dialect import Layout

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_EDGE_LISTS = ("edges", "links", "elements", "graph", "data")
_WRAPPERS = ("data", "attributes", "properties", "metadata")


def sniff(source: str, block: bytes, request: Request) -> Layout | None:
    """The layout, if the block's lines are mostly JSON objects.

    Writers leave out a key whose value is null, so keys are gathered from the whole block.
    """
    lines = [line for line in block.splitlines() if line.strip()]
    first = [item for item in map(_parse, lines[:20]) if item is not None]
    if 2 * len(first) <= len(lines[:20]) or (len(lines) == 1 and _edge_list(first[0]) is not None):
        return None
    objects = [_unwrapped(item) for item in map(_parse, lines) if item is not None]
    names = list(dict.fromkeys(key for item in objects for key in item))
    sample = [
        [_json_text(item.get(name)) or "" for item in objects[:SAMPLE_ROWS]] for name in names
    ]
    return Layout(source, "jsonl", choose_columns(source, names, sample, request), header=True)


def parse_block(block: bytes, layout: Layout, request: Request) -> Piece:
    """The edges of some whole lines, which are numbered from the block's start."""
    every = block.splitlines()
    numbers = [number for number, line in enumerate(every, 1) if line.strip()]
    nested = block.count(b"{") > len(numbers)
    parsed = [_parse(every[number - 1]) for number in numbers]
    objects = [_unwrapped(item or {}) for item in parsed] if nested else [i or {} for i in parsed]
    columns = layout.columns
    wanted = [*needed_columns(columns, request), *(column for column, _ in columns.kept)]
    cells = {column: _column(objects, columns.names[column]) for column in wanted}
    faults = [
        (np.array([item is None for item in parsed], bool), lambda row: "it is not a JSON object")
    ]
    # A key first seen here would be lost, whether it is one to keep or the only sign.
    takes_all = request.keep_columns or (request.nodes and not request.features)
    if takes_all or (columns.sign is None and request.signs != "ignored"):
        known = set(columns.names)
        late = np.array([not known.issuperset(item) for item in objects], bool)
        reason = "it has a key that the first rows lack; add it to the first row, with null"
        faults.append((late, lambda row: reason))

    def quote(row: int) -> str:
        return every[numbers[row] - 1].decode("utf-8", "backslashreplace")

    piece = convert(Batch(layout.source, cells, np.array(numbers), quote, faults), columns, request)
    unsplittable = 0 if block.isascii() else int("\ufffd" in block.decode("utf-8", "replace"))
    return piece._replace(tally=piece.tally._replace(lines=len(every), unsplittable=unsplittable))


def parse_document(source: str, text: str) -> pa.Table:
    """The edges of one document, in any of the shapes that pandas and graph libraries write."""
    try:
        edges = _edge_list(_DECODER.decode(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is truncated or is not valid JSON ({error})") from None
    if edges is None:
        raise InputError(
            f"{source}: JSON must hold one object an edge, on its own line, in a list, or under "
            '"edges" or "links"'
        )
    names = dict.fromkeys(key for edge in edges for key in edge)
    return pa.table({_json_text(name): _column(edges, name) for name in names})


def _edge_list(document: Any) -> list[dict[str, Any]] | None:
    if isinstance(document, list):
        return list(map(_unwrapped, document)) if _all(document, dict) else None
    if not isinstance(document, dict) or not document:
        return None
    columns, data, values = document.get("columns"), document.get("data"), list(document.values())
    if isinstance(columns, list) and isinstance(data, list) and _all(data, list):
        return _rows(list(map(_json_text, columns)), data)
    nested = _all(values, dict) or _all(values, list)
    # An edge on a line of its own may have "data" too, beside its ends.
    for key in () if end_pairs(list(document)) else _EDGE_LISTS:
        if (edges := _edge_list(document.get(key))) is not None:
            return edges
    if not nested:
        return None
    if isinstance(values[0], list):  # A list for each column.
        same = len(set(map(len, values))) == 1 and end_pairs(list(document))
        return _rows(list(document), list(zip(*values, strict=True))) if same else None
    if end_pairs(list(values[0])):  # An object for each edge, under its number.
        return _edge_list(values)
    if all(column.keys() == values[0].keys() for column in values):  # One for each column.
        numbered = all(map(str.isdecimal, values[0])) and not all(map(str.isdecimal, document))
        rows = [[column[row] for column in values] for row in values[0]]
        return _rows(list(document), rows) if numbered else None
    return None


def _all(values: Sequence[Any], kind: type) -> bool:
    return all(isinstance(value, kind) for value in values)


def _rows(names: Sequence[Any], rows: Sequence[Any]) -> list[dict[str, Any]] | None:
    regular = all(len(row) == len(names) for row in rows) and len(set(names)) == len(names)
    return [dict(zip(names, row, strict=True)) for row in rows] if regular else None


def _unwrapped(edge: dict[str, Any]) -> dict[str, Any]:
    """An edge with the keys that Cytoscape and others nest, and with ids for whole nodes."""
    if not any(isinstance(value, dict) for value in edge.values()):
        return edge
    for key in _WRAPPERS:
        if isinstance(edge.get(key), dict):
            edge = edge[key] | edge
    return edge | {
        key: value["id"]
        for key, value in edge.items()
        if isinstance(value, dict) and "id" in value and named_ends([key]) != (None, None)
    }


def _parse(line: bytes) -> dict[str, Any] | None:
    try:
        item = _DECODER.decode(line.decode())
    except (ValueError, RecursionError):
        return None
    return item if isinstance(item, dict) else None


def _column(objects: Sequence[dict[str, Any]], name: str) -> pa.Array:
    values = [item.get(name) for item in objects]
    try:
        return pa.array(values, pa.string())
    except (pa.ArrowException, TypeError, UnicodeError):
        return pa.array([_json_text(value) for value in values], pa.string())


def _json_text(value: object) -> str | None:
    if value is None:
        return None
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode("utf-8", "backslashreplace").decode()
