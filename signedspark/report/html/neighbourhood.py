"""A node and some of its neighbours on a ring around it. Nothing is told by colour alone."""

from __future__ import annotations

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from signedspark.report.html.charts import Panel
from signedspark.report.sections import Line, Report
from signedspark.wording import chance, clipped, counted

_RADIUS, _CENTRE, _NODE = 250, 52, 7  # of the ring, of the node in the middle, and of any other
_APART = 0.065  # in radians, between the middle of a neighbour's two edges and either
_LABEL_LETTERS = 14


class Arrow(NamedTuple):
    path: str
    head: str
    style: str
    name: str
    badge: complex  # where its sign stands
    sign: str


class Neighbour(NamedTuple):
    place: complex
    label_place: complex
    anchor: str
    label: str
    name: str
    is_linked: bool


class Star(NamedTuple):
    """The drawing, centred on the origin."""

    centre: str
    name: str
    nodes: list[Neighbour]
    arrows: list[Arrow]
    radius: int
    reach: int  # of the labels, to either side


def neighbourhood_panels(report: Report) -> Iterator[Panel]:
    if not (around := report.get("around")):
        return
    centre, directed = around["node"]["id"], report["model"].get("directed", False)
    spokes: dict[object, list[Line]] = defaultdict(list)
    for edge in around["edges"]:
        if centre in (edge["from"], edge["to"]):
            spokes[edge["to" if edge["from"] == centre else "from"]].append(edge)
    order = sorted(spokes, key=lambda node: _place_in_ring(spokes[node]))
    angle = {node: math.tau * at / len(order) - math.pi / 2 for at, node in enumerate(order)}

    ties = [it for it in around["edges"] if centre not in (it["from"], it["to"])]
    arrows = [_tie(edge, angle, directed) for edge in ties]
    for node, edges in spokes.items():
        arrows += [
            _spoke(it, angle[node], it["to"] == centre, len(edges) > 1, directed) for it in edges
        ]
    nodes = [_neighbour(node, angle[node], spokes[node]) for node in order]
    reach = _RADIUS + 24 + 9 * max((len(node.label) for node in nodes), default=0)
    figure = Star(clipped(centre, 11), clipped(centre), nodes, arrows, _CENTRE, reach)

    drawn = sum(node.is_linked for node in nodes)
    caption = f"It has {counted(around['neighbours'], 'neighbour')}."
    if drawn < around["neighbours"]:
        caption += (
            f" Only {drawn} are drawn, with negative edges given up to half the places, so the "
            "picture does not show the true mix. The table of edges has them all."
        )
    caption += " Faint curves are some of the edges between neighbours." * bool(ties)
    yield Panel("star", f"Around {clipped(centre)}", caption, figure, wide=True)


def _place_in_ring(edges: list[Line]) -> tuple[bool, int]:
    """Foes first, then friends, and last the nodes that are not linked yet."""
    known = [edge["sign"] for edge in edges if edge["p_positive"] is None]
    return not known, sum(known) + 2 * min(known, default=0)


def _neighbour(node: object, angle: float, edges: list[Line]) -> Neighbour:
    side = math.cos(angle)
    anchor = "middle" if abs(side) < 0.1 else "start" if side > 0 else "end"
    places = cmath.rect(_RADIUS, angle), cmath.rect(_RADIUS + 16 + 12 * (1 - abs(side)) ** 4, angle)
    is_linked = not _place_in_ring(edges)[0]
    return Neighbour(*places, anchor, clipped(node, _LABEL_LETTERS), clipped(node), is_linked)


def _spoke(edge: Line, angle: float, inward: bool, has_twin: bool, directed: bool) -> Arrow:
    side = has_twin * (1 if inward else -1)
    inner = cmath.rect(_CENTRE + 3, angle + side * _APART * 1.2)
    outer = cmath.rect(_RADIUS - _NODE - 4, angle + side * _APART / 2.5)
    start, end = (outer, inner) if inward else (inner, outer)
    badge = inner + (outer - inner) * (0.42 if inward else 0.6)
    back = (start - end) / abs(start - end)
    path = f"M{_point(start)}L{_point(end + 9 * back * directed)}"
    return _arrow(edge, path, _head(end, back) * directed, "", badge)


def _tie(edge: Line, angle: dict[object, float], directed: bool) -> Arrow:
    """A curve that keeps near the rim, on the side that its direction decides."""
    first = angle[edge["from"]]
    turn = math.remainder(angle[edge["to"]] - first, math.tau)
    depth = (18 + 22 * abs(turn)) * (1.25 if turn > 0 else 1)
    points = [
        cmath.rect(
            _RADIUS - _NODE - depth * math.sin(math.pi * at / 24) ** 0.6, first + turn * at / 24
        )
        for at in range(1, 24)
    ]
    start, end = (cmath.rect(_RADIUS - _NODE, it) for it in (first, first + turn))
    back = (points[-1] - end) / abs(points[-1] - end)
    path = "M" + "L".join(map(_point, [start, *points, end]))
    return _arrow(edge, path, _head(end + 3 * back, 0.7 * back) * directed, " tie", points[11])


def _arrow(edge: Line, path: str, head: str, kind: str, badge: complex) -> Arrow:
    word = "positive" if edge["sign"] > 0 else "negative"
    if edge["p_positive"] is None:
        said = f"{edge['positive']:,} positive and {edge['negative']:,} negative"
        said = word if edge["positive"] + edge["negative"] == 1 else said
    else:
        kind, said = " predicted", f"predicted {word}, {chance(edge['p_positive'])} positive"
    name = f"{clipped(edge['from'])} to {clipped(edge['to'])}: {said}"
    return Arrow(
        path, head, word + kind, name, badge, "+" if edge["sign"] > 0 else "\N{MINUS SIGN}"
    )


def _head(tip: complex, back: complex) -> str:
    return " ".join(_point(tip + back * it) for it in (0, 12 + 4.5j, 12 - 4.5j))


def _point(place: complex) -> str:
    return f"{place.real:.1f},{place.imag:.1f}"
