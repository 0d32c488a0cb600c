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
from signedspark.reading.batches import Batch, Piece, convert, needed_columns
from signedspark.reading.columns import choose_columns
from signedspark.reading.options import Request
from signedspark.reading.text.dialect import Layout

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_EDGE_LISTS = ("edges", "links")


def sniff(source: str, block: bytes, request: Request) -> Layout | None:
    """The layout, if the block's lines are mostly JSON objects.

    Writers leave out a key whose value is null, so keys are gathered from the whole block.
    """
    lines = [line for line in block.splitlines() if line.strip()]
    first = [item for item in map(_parse, lines[:20]) if item is not None]
    if 2 * len(first) <= len(lines[:20]) or (len(lines) == 1 and _edge_list(first[0]) is not None):
        return None
    objects = [item for item in map(_parse, lines) if item is not None]
    names = list(dict.fromkeys(key for item in objects for key in item))
    sample = [[_as_text(item.get(name)) or "" for item in objects[:200]] for name in names]
    return Layout(source, "jsonl", choose_columns(source, names, sample, request), header=True)


def parse_block(block: bytes, layout: Layout, request: Request) -> Piece:
    """The edges of some whole lines, which are numbered from the block's start."""
    every = block.splitlines()
    numbers = [number for number, line in enumerate(every, 1) if line.strip()]
    parsed = [_parse(every[number - 1]) for number in numbers]
    objects = [item or {} for item in parsed]
    columns = layout.columns
    wanted = [*needed_columns(columns, request), *(column for column, _ in columns.kept)]
    cells = {column: _column(objects, columns.names[column]) for column in wanted}
    faults = [
        (np.array([item is None for item in parsed], bool), lambda row: "it is not a JSON object")
    ]
    # A key first seen here would be lost, whether it is one to keep or the only sign.
    if request.keep_columns or (columns.sign is None and request.signs != "ignored"):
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
    """A list of objects, alone or under "edges" or "links" as NetworkX and D3 write it."""
    try:
        document = _DECODER.decode(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is truncated or is not valid JSON ({error})") from None
    edges = _edge_list(document)
    if edges is None or not all(isinstance(edge, dict) for edge in edges):
        raise InputError(
            f"{source}: JSON must hold one object an edge, on its own line, in a list, or under "
            '"edges" or "links"'
        )
    names = dict.fromkeys(key for edge in edges for key in edge)
    return pa.table({_as_text(name): _column(edges, name) for name in names})


def _edge_list(document: Any) -> list[Any] | None:
    if isinstance(document, dict):
        document = next((document[key] for key in _EDGE_LISTS if key in document), None)
    return document if isinstance(document, list) else None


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
        return pa.array([_as_text(value) for value in values], pa.string())


def _as_text(value: object) -> str | None:
    if value is None:
        return None
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text.encode("utf-8", "backslashreplace").decode()
