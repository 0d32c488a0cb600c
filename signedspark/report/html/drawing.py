"""A small clustered graph as a ring: each cluster is an arc, and each edge a curve inside."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from signedspark.report.html.charts import Grid, Panel
from signedspark.report.summaries.cluster import weight_text
from signedspark.wording import clipped, counted

if TYPE_CHECKING:
    from signedspark.graph.arrays import Array
    from signedspark.tables.pairs import Pairs

MAX_NODES, MAX_EDGES = 120, 1500
"""A larger graph would be a hairball, and is not drawn."""
LISTED_VIOLATIONS = 12
_RADIUS, _COLOURS, _LABEL_LETTERS = 200, 7, 14


Drawing = tuple["Pairs", "Array"]
"""A graph, and the cluster of each of its nodes."""


class Node(NamedTuple):
    degrees: float
    label: str
    name: str
    colour: int  # 0 for a node that is alone in its cluster


class Edge(NamedTuple):
    path: str
    style: str
    name: str


class Ring(NamedTuple):
    """The drawing, centred on the origin. Labels extend up to ``reach`` from there."""

    nodes: list[Node]
    edges: list[Edge]
    arcs: list[tuple[str, int]]
    radius: int
    reach: int
    font: float
    faintness: float  # the opacity of the edges that agree with the clusters


def drawing_panels(pairs: Pairs, cluster: Array) -> Iterator[Panel]:
    """The clusters with their violating edges, and a list of those, if the graph is small."""
    graph = pairs.graph
    if graph.nodes > MAX_NODES or len(graph.src) > MAX_EDGES:
        return
    names = [clipped(name) for name in pairs.ids.to_pylist()]
    violates = (cluster[graph.src] == cluster[graph.dst]) != (pairs.sign > 0)
    caption = (
        "Each arc is a cluster. An edge violates the clusters if it is negative within one, or "
        "positive between two."
    )
    yield Panel("ring", "The clusters", caption, _ring(pairs, cluster, names, violates), wide=True)
    if violates.any():
        yield _violations(pairs, names, np.flatnonzero(violates))


def _ring(pairs: Pairs, cluster: Array, names: list[str], violates: Array) -> Ring:
    groups = [np.flatnonzero(cluster == number) for number in np.unique(cluster)]
    groups.sort(key=len, reverse=True)
    step = 2 * math.pi / (len(names) + 0.8 * len(groups))  # with a gap after each cluster
    angle, arcs = np.empty(len(names)), []
    nodes: list[Node] = []
    for rank, members in enumerate(groups):
        angle[members] = step * (len(nodes) + 0.8 * rank + np.arange(len(members))) - math.pi / 2
        colour = rank % _COLOURS + 1 if len(members) > 1 else 0
        for node in members:
            degrees = round(math.degrees(angle[node]), 1)
            nodes.append(Node(degrees, clipped(names[node], _LABEL_LETTERS), names[node], colour))
        arcs.append((_arc(angle[members[0]], angle[members[-1]]), colour))

    edges = []
    for edge in np.argsort(violates, kind="stable"):  # violations last, so that they lie on top
        src, dst = pairs.graph.src[edge], pairs.graph.dst[edge]
        kind = "positive" if pairs.sign[edge] > 0 else "negative"
        style = f"{kind} violating" if violates[edge] else kind
        name = ", ".join([f"{names[src]} and {names[dst]}: {kind}", *_weight(pairs, edge)])
        edges.append(Edge(_curve(angle[src], angle[dst]), style, name))
    font = round(min(16, 0.9 * step * _RADIUS), 1)
    reach = _RADIUS + 32 + 0.62 * font * max(len(node.label) for node in nodes)
    faintness = round(min(0.7, 6 / math.sqrt(len(edges))), 2)
    return Ring(nodes, edges, arcs, _RADIUS, round(reach), font, faintness)


def _point(angle: float, radius: float = _RADIUS) -> str:
    return f"{radius * math.cos(angle):.1f},{radius * math.sin(angle):.1f}"


def _arc(start: float, end: float) -> str:
    return f"M{_point(start)}A{_RADIUS},{_RADIUS} 0 {int(end - start > math.pi)} 1 {_point(end)}"


def _curve(one: float, other: float) -> str:
    """Neighbours on the ring are joined near its rim, and opposite nodes through its middle."""
    apart = abs(math.remainder(one - other, 2 * math.pi)) / math.pi
    bend = _RADIUS * (0.85 - 0.6 * apart**0.7)
    return f"M{_point(one)}C{_point(one, bend)} {_point(other, bend)} {_point(other)}"


def _violations(pairs: Pairs, names: list[str], edges: Array) -> Panel:
    columns: tuple[str, ...] = ("src", "dst", "Sign")
    if pairs.carried is not None:
        columns += ("Weight",)
        edges = edges[np.argsort(-np.abs(pairs.carried["weight"].to_numpy()[edges]), kind="stable")]
    rows = [
        (
            names[pairs.graph.src[edge]],
            names[pairs.graph.dst[edge]],
            "positive, between clusters" if pairs.sign[edge] > 0 else "negative, within a cluster",
            *_weight(pairs, edge),
        )
        for edge in edges[:LISTED_VIOLATIONS]
    ]
    rest = len(edges) - len(rows)
    footnote = f"The violations table has {counted(rest, 'more edge')}." if rest else ""
    caption = "With these signs flipped, the clusters would explain every edge."
    return Panel("grid", "Violating edges", caption, Grid(columns, rows, 3, footnote))


def _weight(pairs: Pairs, edge: int) -> list[str]:
    """The size of the edge's weight, if it has one."""
    return (
        [] if pairs.carried is None else [weight_text(abs(pairs.carried["weight"][edge].as_py()))]
    )
