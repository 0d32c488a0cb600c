"""Tables and graphs that are already in memory, as Arrow."""

from __future__ import annotations

import numbers
import sys
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading.cells import spelled_out
from signedspark.io.reading.formats.reader import Document
from signedspark.io.reading.options import Request


def to_arrow(source: object, request: Request) -> tuple[str, Document]:
    """The kind of an object in memory, and its rows."""
    if isinstance(source, pa.RecordBatch):
        return "Arrow table", Document(pa.Table.from_batches([source]))
    if isinstance(source, pa.Table):
        return "Arrow table", Document(source)
    if _is_instance(source, "pandas", "DataFrame"):
        frame: Any = source
        if request.nodes and frame.index.name is None and frame.index.inferred_type == "string":
            frame = frame.rename_axis("")  # Such an index holds the ids.
        return "pandas DataFrame", Document(from_pandas(frame))
    if _is_instance(source, "networkx", "Graph"):
        return "NetworkX graph", from_networkx(source, "NetworkX graph", request)
    if type(source).__module__.startswith(("pyspark", "graphframes")):
        raise InputError("a Spark DataFrame or GraphFrame needs engine='spark'")
    if hasattr(source, "__arrow_c_stream__"):
        return type(source).__name__, Document(pa.table(source))
    if request.nodes:
        raise InputError(
            f"cannot read nodes from {type(source).__name__}; give a path, or a Spark, pandas or "
            "Arrow table of id and attributes, or a NetworkX graph"
        )
    raise InputError(
        f"cannot read edges from {type(source).__name__}; give a path, a Spark, pandas or Arrow "
        "table, a GraphFrame or a NetworkX graph"
    )


def from_pandas(frame: Any) -> pa.Table:
    """The columns of a DataFrame, after the levels of its index that have names."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    series = [frame.index.get_level_values(name).to_series() for name in levels]
    series += [frame.iloc[:, position] for position in range(frame.shape[1])]
    names = [str(name) for name in (*levels, *frame.columns)]
    return pa.Table.from_arrays([_from_series(column) for column in series], names)


def with_margins(source: Any, table: pa.Table) -> pa.Table:
    """A pandas frame's table as a matrix is written: its index first, under the axes' names."""
    if not _is_instance(source, "pandas", "DataFrame") or source.index.nlevels > 1:
        return table
    index, columns = source.index, source.columns
    # pivot() leaves the name of the values as a level above the columns.
    while columns.nlevels > 1 and len(columns.unique(0)) == 1:
        columns = columns.droplevel(0)
    names = [
        f"{name:.0f}" if isinstance(name, float) and name % 1 == 0 else str(name)
        for name in columns
    ]
    cells = table.columns[table.num_columns - len(names) :]
    counted = index.name is None and index.equals(sys.modules["pandas"].RangeIndex(len(index)))
    if counted and (len(names) - len(index) in (0, 1) or not all(map(str.isdecimal, names))):
        return pa.Table.from_arrays(cells, names)
    corner = "\\".join(str(axis.name) for axis in (index, columns) if axis.name is not None)
    return pa.Table.from_arrays([_from_series(index.to_series()), *cells], [corner, *names])


def from_networkx(
    graph: Any, source: str, request: Request, drop: Collection[str] = ()
) -> Document:
    """A row for each edge, or each node, with a column for each of their attributes."""
    nodes, bipartite = list(graph), request.options.bipartite
    if not all(isinstance(n, numbers.Integral) and not isinstance(n, bool) for n in nodes):
        nodes = [str(node) for node in nodes]
        if len(set(nodes)) < len(nodes):
            raise InputError(
                f"{source} has distinct nodes that read alike, as 7 and '7' do; relabel"
            )
    ids = _from_values(nodes)
    if request.nodes:
        return Document(pa.table({"id": ids} | _node_attributes(graph)))
    position = {node: i for i, node in enumerate(graph)}
    edges: list[tuple[Any, Any, Mapping[Any, Any]]] = list(graph.edges(data=True))
    first_mode = None if bipartite is False else _first_mode(graph, source, bool(bipartite))
    if first_mode is not None:
        edges = [(a, b, more) if a in first_mode else (b, a, more) for a, b, more in edges]
    ends = [ids.take(np.array([position[edge[i]] for edge in edges], np.int64)) for i in (0, 1)]
    keys = dict.fromkeys(key for _, _, attributes in edges for key in attributes)
    kept = [key for key in keys if key not in ("src", "dst", *drop)]
    values = [_from_values([attributes.get(key) for _, _, attributes in edges]) for key in kept]
    table = pa.Table.from_arrays([*ends, *values], ["src", "dst", *map(str, kept)])
    return Document(table, {"two_mode": first_mode is not None})


def _node_attributes(graph: Any) -> dict[str, pa.Array]:
    """Without the nodes' own names and modes, and without nested values, such as a layout's."""
    rows, columns = [attributes for _, attributes in graph.nodes(data=True)], {}
    for key in dict.fromkeys(key for row in rows for key in row):
        values = [row.get(key, graph.graph.get("node_default", {}).get(key)) for row in rows]
        is_nested = any(isinstance(it, Collection) and not isinstance(it, str) for it in values)
        is_name = key in ("label", "name") and not is_nested and len(set(values)) == len(values)
        if not (is_nested or is_name or key in ("id", "bipartite")):
            columns[str(key)] = _from_values(values)
    return columns


def _first_mode(graph: Any, source: str, asked: bool) -> set[Any] | None:
    """The nodes whose ``bipartite`` is 0, if that attribute parts the ends of every edge."""
    modes, directed = dict(graph.nodes(data="bipartite")), graph.is_directed()
    ways = [(0, 1)] if directed and not asked else [(0, 1), (1, 0)]
    if all((modes[src], modes[dst]) in ways for src, dst in graph.edges()):
        return {node for node, mode in modes.items() if mode == 0}
    if asked and not directed and {a for a, _ in graph.edges()} & {b for _, b in graph.edges()}:
        raise InputError(
            f"{source} is undirected, so its edges do not say which end is of which mode; give "
            "each node the attribute 'bipartite', 0 or 1, with every edge between the two"
        )
    return None


def _is_instance(source: object, module: str, name: str) -> bool:
    """Without importing the module: no instance can exist unless it is loaded already."""
    return module in sys.modules and isinstance(source, getattr(sys.modules[module], name))


def _from_series(series: Any) -> pa.Array | pa.ChunkedArray:
    try:
        return pa.array(series, from_pandas=True)  # in chunks, if it is over 2 GB of text
    except (pa.ArrowException, OverflowError, TypeError):
        missing = series.isna().tolist()
        return spelled_out([None if gap else v for v, gap in zip(series, missing, strict=True)])


def _from_values(values: Sequence[Any]) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except (pa.ArrowException, OverflowError, TypeError):
        return spelled_out(values)
