"""Put a result on a copy of the user's NetworkX graph or GraphFrame."""

from __future__ import annotations

import unicodedata
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.choice import attach, frame_of
from signedspark.errors import InputError
from signedspark.io.reading.sources import is_from
from signedspark.tables.clashes import clashes
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import encode, lookup, take_rows
from signedspark.tables.tagging import MODES

# A graph's own signs are usually under `sign`, so predictions go by another name.
_EDGE_ATTRIBUTES = {
    "sign": "predicted_sign",
    "p_positive": "p_positive",
    "circuit_sign": "circuit_sign",
}


def annotate(graph: Any, report: Mapping[str, Any], tables: Mapping[str, Any]) -> Any:
    """See :meth:`signedspark.Result.annotate`."""
    if not is_from(graph, "networkx", "graphframes"):
        raise InputError(
            f"annotate takes a NetworkX graph or a GraphFrame; got {type(graph).__name__}"
        )
    if "clusters" in tables:
        table, keys, added = frame_of(tables["clusters"]), ["id"], {"cluster": "cluster"}
        if report.get("bipartite"):
            table = ArrowFrame(_by_vertex(table.collect()))
            added = {name: name for name in table.columns[1:]}
    elif "predictions" in tables:
        table, keys = frame_of(tables["predictions"]), ["src", "dst"]
        added = {name: _EDGE_ATTRIBUTES[name] for name in _predicted_columns(report, table)}
    else:
        raise InputError(
            f"`{report['command']}` gives neither predictions nor clusters to put on a graph; "
            "use the result of `evaluate`, `predict`, `score`, `online` or `cluster`"
        )
    table = table.select(*keys, *added).rename(added)
    if is_from(graph, "networkx"):
        return _on_networkx(graph, table.collect(), keys, _has_direction(report))
    return _on_graphframe(graph, table, keys, report)


def _by_vertex(clusters: pa.Table) -> pa.Table:
    """A row for each id. If some id is a node in both modes, each mode gets a column."""
    ids, _ = encode(clusters["id"])
    if len(ids) == len(clusters):
        return clusters.select(["id", "cluster"])
    columns = {"id": ids}
    for mode in MODES:
        own = clusters.filter(pc.equal(clusters["mode"], mode))
        columns[f"{mode}_cluster"] = take_rows(own, lookup(own["id"], ids))["cluster"]
    return pa.table(columns)


def _predicted_columns(report: Mapping[str, Any], predictions: Frame) -> list[str]:
    if report["command"] == "score":  # any other column is the user's own
        return ["sign", "p_positive"]
    return [name for name in _EDGE_ATTRIBUTES if name in predictions.columns]


def _has_direction(report: Mapping[str, Any]) -> bool:
    """Whether (a, b) and (b, a) are predicted apart."""
    if report.get("bipartite") or report.get("directed"):
        return True
    if "directed" in report.get("model", {}):
        return report["model"]["directed"]
    return report.get("split", {}).get("directed", False)


def _on_networkx(graph: Any, table: pa.Table, keys: Sequence[str], directed: bool) -> Any:
    copy = graph.copy()
    added = table.column_names[len(keys) :]
    rows = zip(*(table[name].to_pylist() for name in added), strict=True)
    ids = zip(*(table[key].cast(pa.large_string()).to_pylist() for key in keys), strict=True)
    found = dict(zip(ids, rows, strict=True))
    # These are the ids that reading gives a graph's nodes.
    text = {node: unicodedata.normalize("NFC", str(node)) for node in copy}
    items: list[tuple[tuple[str, ...], dict[Any, Any]]]
    if len(keys) == 1:
        items = [((text[node],), attributes) for node, attributes in copy.nodes(data=True)]
    else:
        items = [((text[a], text[b]), attributes) for a, b, attributes in copy.edges(data=True)]

    renamed = _make_room({name for _, own in items for name in own}, added, str)
    either_way = not (directed and copy.is_directed())
    for key, attributes in items:
        for name in renamed.keys() & attributes.keys():
            attributes[renamed[name]] = attributes.pop(name)
        if row := found.get(key) or (either_way and found.get(key[::-1])):
            values = zip(added, row, strict=True)
            attributes.update({name: value for name, value in values if value is not None})
    return copy


def _on_graphframe(graph: Any, table: Frame, keys: Sequence[str], report: Mapping[str, Any]) -> Any:
    from graphframes import GraphFrame

    own = frame_of(graph.vertices if len(keys) == 1 else graph.edges)
    own = own.rename(_make_room(own.columns, table.columns[len(keys) :], str.lower))
    # Only `score` answers a repeated pair more than once.
    joined = attach(
        own, table, keys, not _has_direction(report), report["command"] == "score"
    ).table
    return GraphFrame(joined, graph.edges) if len(keys) == 1 else GraphFrame(graph.vertices, joined)


def _make_room(own: Iterable[Any], added: list[str], fold: Callable[[str], str]) -> dict[str, str]:
    """New names for the graph's own attributes that are in the way."""
    renamed = clashes(sorted(name for name in own if isinstance(name, str)), added, fold)
    for name, kept in renamed.items():
        message = f"The graph has an attribute {name!r} of its own; it is kept as {kept!r}."
        warnings.warn(message, stacklevel=5)
    return renamed
