"""Put a result on a copy of the user's NetworkX graph or GraphFrame."""

from __future__ import annotations

import unicodedata
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import pyarrow as pa

from signedspark.api.origins import is_from, on_driver
from signedspark.errors import InputError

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
        table, keys, added = tables["clusters"], ["id"], {"cluster": "cluster"}
    elif "predictions" in tables:
        table, keys = tables["predictions"], ["src", "dst"]
        added = {name: _EDGE_ATTRIBUTES[name] for name in _predicted_columns(report, table)}
    else:
        raise InputError(
            f"`{report['command']}` gives neither predictions nor clusters to put on a graph; "
            "use the result of `evaluate`, `predict`, `score`, `online` or `cluster`"
        )
    table, names = table.select([*keys, *added]), [*keys, *added.values()]
    table = table.rename_columns(names) if isinstance(table, pa.Table) else table.toDF(*names)
    if is_from(graph, "networkx"):
        return _on_networkx(graph, on_driver(table), keys, _has_direction(report))
    return _on_graphframe(graph, table, keys, report)


def _predicted_columns(report: Mapping[str, Any], predictions: Any) -> list[str]:
    if report["command"] == "score":  # any other column is the user's own
        return ["sign", "p_positive"]
    return [name for name in _EDGE_ATTRIBUTES if name in predictions.schema.names]


def _has_direction(report: Mapping[str, Any]) -> bool:
    """Whether (a, b) and (b, a) are predicted apart."""
    if report["command"] == "score":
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

    renamed = _make_room({name for _, own in items for name in own}, added)
    either_way = not (directed and copy.is_directed())
    for key, attributes in items:
        for name in renamed.keys() & attributes.keys():
            attributes[renamed[name]] = attributes.pop(name)
        if row := found.get(key) or (either_way and found.get(key[::-1])):
            values = zip(added, row, strict=True)
            attributes.update({name: value for name, value in values if value is not None})
    return copy


def _on_graphframe(graph: Any, table: Any, keys: Sequence[str], report: Mapping[str, Any]) -> Any:
    from graphframes import GraphFrame

    from signedspark.engines.spark.annotating import attach

    own = graph.vertices if len(keys) == 1 else graph.edges
    renamed = _make_room(own.columns, table.schema.names[len(keys) :], ignore_case=True)
    own = own.toDF(*(renamed.get(name, name) for name in own.columns))
    # Only `score` answers a repeated pair more than once.
    repeats = report["command"] == "score"
    joined = attach(own, table, keys, either_way=not _has_direction(report), repeats=repeats)
    return GraphFrame(joined, graph.edges) if len(keys) == 1 else GraphFrame(graph.vertices, joined)


def _make_room(
    own: Iterable[Any], added: Collection[str], *, ignore_case: bool = False
) -> dict[str, str]:
    """New names for the graph's own attributes that are in the way."""
    fold = str.lower if ignore_case else str
    names = sorted(name for name in own if isinstance(name, str))
    taken, renamed = set(map(fold, names)), {}
    for name in names:
        if fold(name) in added:
            kept = f"input_{name}"
            while fold(kept) in taken:
                kept = f"input_{kept}"
            renamed[name] = kept
            message = f"The graph has an attribute {name!r} of its own; it is kept as {kept!r}."
            warnings.warn(message, stacklevel=5)
    return renamed
