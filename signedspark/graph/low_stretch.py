"""Low-stretch spanning trees by the star decomposition of Elkin, Emek, Spielman and Teng.

A *piece* is a connected set of nodes with a centre; at first the pieces are the components. One
round cuts every piece into a ball around its centre and *cones* around that, and joins each cone
to the ball by one tree edge. The ball and the cones are the pieces of the next round.

Their paper's cones are narrower than R / (4 log n) in a piece of radius R, which rounds down to 0
until R is in the hundreds, and gives a shortest-path tree. These are from R / 8 to R / 7 wide, the
ball takes its cheapest radius from R / 3 to 2 R / 3, and the refined cone cut is left out. That
lowers the stretch in practice, but gives up the worst case of O(log^2 n log log n).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Adjacency, Array, Graph, adjacency
from signedspark.graph.jit import inline, kernel
from signedspark.graph.search import by_falling_degree

# A cone's width lies between these shares of its piece's radius. Elkin et al. use about
# 1 / (4 log n), which rounds to a width of 0 on all but huge graphs: a breadth-first tree.
# With a ball of at least a third, any share below 1/6 shrinks the radius by a constant factor.
_NARROWEST, _WIDEST = 1 / 8, 1 / 7


class _Pieces(NamedTuple):
    """Each array has an entry for each node."""

    centre: Array  # of the node's piece
    level: Array  # the distance from that centre, within the piece
    inward: Array  # an edge to the level before
    loose: Array  # outside its piece's ball, and in no cone yet
    radius: Array  # at a centre: of the piece; 0 once the piece is a single node
    ball: Array  # at a centre: the radius of the ball
    arcs: Array  # at a centre: twice the edges of the piece


class _Scratch(NamedTuple):
    """Room for one search at a time."""

    queue: Array
    volume: Array  # by radius: the edge ends within a ball
    boundary: Array  # by radius: the edges that leave it


def low_stretch_tree(graph: Graph, lists: Adjacency | None = None) -> Array:
    """A spanning forest in which the ends of an edge are, on average, close. A mask over edges.

    The graph must be simple. A component's tree depends on that component alone, and on the order
    of its nodes and edges. There are O(log radius) rounds, each of linear time.

    >>> square = Graph(4, np.int32([0, 0, 1, 2]), np.int32([1, 2, 3, 3]))
    >>> low_stretch_tree(square).tolist()
    [True, True, True, False]
    """
    nodes, lists = graph.nodes, lists or adjacency(graph)
    pieces = _Pieces(
        centre=np.full(nodes, NONE, np.int32),
        level=np.empty(nodes, np.int32),
        inward=np.empty(nodes, np.int32),
        loose=np.zeros(nodes, np.bool_),
        radius=np.full(nodes, NONE, np.int32),
        ball=np.empty(nodes, np.int32),
        arcs=np.empty(nodes, np.int32),
    )
    scratch = _Scratch(*np.empty((3, nodes), np.int32))
    in_tree = np.zeros(len(graph.src), np.bool_)
    hubs_first = by_falling_degree(lists.start)  # hubs make the best centres
    while _cut_balls(lists, hubs_first, pieces, scratch):
        _cut_cones(lists, hubs_first, pieces, scratch.queue, in_tree)
    return in_tree


@kernel
def _cut_balls(lists: Adjacency, order: Array, pieces: _Pieces, scratch: _Scratch) -> bool:
    """Leave loose what lies outside the ball of each piece. False if all are single nodes."""
    any_cut = False
    for node in order:
        is_centre = pieces.centre[node] == node or pieces.centre[node] == NONE
        if not is_centre or pieces.radius[node] == 0:
            continue
        size = _search(lists, node, pieces, scratch)
        radius = pieces.level[scratch.queue[size - 1]]
        ball = _sparsest_ball(scratch, radius)
        pieces.radius[node], pieces.ball[node] = radius, ball
        pieces.arcs[node] = scratch.volume[radius]
        for index in range(size):
            member = scratch.queue[index]
            pieces.loose[member] = pieces.level[member] > ball
        any_cut |= radius > 0
    return any_cut


@inline
def _search(lists: Adjacency, centre: int, pieces: _Pieces, scratch: _Scratch) -> int:
    """Measure every ball around a centre, breadth-first. Returns the size of the piece."""
    queue, level, seen = scratch.queue, pieces.level, pieces.loose
    queue[0], level[centre], seen[centre], pieces.centre[centre] = centre, 0, True, centre
    scratch.boundary[0] = head = volume = 0
    tail = 1
    while head < tail:
        node = queue[head]
        head += 1
        for slot in range(lists.start[node], lists.start[node + 1]):
            neighbor = lists.neighbor[slot]
            if pieces.centre[neighbor] != centre and pieces.centre[neighbor] != NONE:
                continue
            if not seen[neighbor]:
                seen[neighbor], pieces.centre[neighbor] = True, centre
                level[neighbor], pieces.inward[neighbor] = level[node] + 1, lists.edge[slot]
                scratch.boundary[level[neighbor]] = 0
                queue[tail] = neighbor
                tail += 1
            volume += 1
            scratch.boundary[level[node]] += level[neighbor] > level[node]
        scratch.volume[level[node]] = volume
    return tail


@inline
def _sparsest_ball(scratch: _Scratch, radius: int) -> int:
    """BallCut: the radius in the middle third that cuts the fewest edges for its volume."""
    best, lowest = 0, math.inf
    for ball in range(radius // 3, 2 * radius // 3 + 1):
        ratio = scratch.boundary[ball] / (scratch.volume[ball] + 1)
        if ratio < lowest:
            best, lowest = ball, ratio
    return best


@kernel
def _cut_cones(
    lists: Adjacency, order: Array, pieces: _Pieces, members: Array, in_tree: Array
) -> None:
    """ConeDecomp: make a cone at every node beside a ball that no earlier cone has taken.

    A cone holds all that lies outward of its members, so what stays loose keeps its shortest path
    to the ball, and nothing is loose in the end.
    """
    for apex in order:
        if pieces.loose[apex] and pieces.level[apex] == pieces.ball[pieces.centre[apex]] + 1:
            in_tree[pieces.inward[apex]] = True
            _grow_cone(lists, apex, pieces, members)


@inline
def _grow_cone(lists: Adjacency, apex: int, pieces: _Pieces, members: Array) -> None:
    """ConeCut: the cone of width w is what the apex reaches with w steps that are not outward."""
    centre = pieces.centre[apex]
    radius = pieces.radius[centre]
    narrowest, widest = int(_NARROWEST * radius), int(_WIDEST * radius)
    # Some width in the range cuts at most this many edges for each edge end within the cone.
    sparse_enough = np.log2(pieces.arcs[centre]) / max(widest - narrowest, 1)

    members[0], pieces.centre[apex], pieces.loose[apex] = apex, apex, False
    rim, size, volume = 0, 1, 0  # members[rim:size] are those of the latest width
    for width in range(widest + 1):
        head = rim
        while head < size:
            size = _take_neighbors(lists, members[head], centre, True, pieces, members, size)
            head += 1
        if width == widest:
            break
        boundary, inside = _count_edges(lists, members[rim:size], centre, pieces)
        volume += boundary + inside
        if boundary == 0 or (width >= narrowest and boundary <= sparse_enough * volume):
            break
        for index in range(rim, head):
            size = _take_neighbors(lists, members[index], centre, False, pieces, members, size)
        rim = head


@inline
def _take_neighbors(
    lists: Adjacency,
    node: int,
    centre: int,
    outward_only: bool,
    pieces: _Pieces,
    members: Array,
    size: int,
) -> int:
    """Move a member's loose neighbours from the piece into its cone. Returns the cone's size."""
    for slot in range(lists.start[node], lists.start[node + 1]):
        neighbor = lists.neighbor[slot]
        is_free = pieces.centre[neighbor] == centre and pieces.loose[neighbor]
        if is_free and (not outward_only or pieces.level[neighbor] > pieces.level[node]):
            pieces.centre[neighbor], pieces.loose[neighbor] = pieces.centre[node], False
            members[size] = neighbor
            size += 1
    return size


@inline
def _count_edges(lists: Adjacency, rim: Array, centre: int, pieces: _Pieces) -> tuple[int, int]:
    """The edges from a cone's rim to loose nodes of the piece, and those into the cone."""
    boundary = inside = 0
    for node in rim:
        for slot in range(lists.start[node], lists.start[node + 1]):
            neighbor = lists.neighbor[slot]
            boundary += pieces.centre[neighbor] == centre and pieces.loose[neighbor]
            inside += pieces.centre[neighbor] == pieces.centre[node]
    return boundary, inside
