"""Breadth-first search, over adjacency lists that need not fit in memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Adjacency, Array
from signedspark.graph.buckets import gather, group
from signedspark.graph.jit import in_place, kernel
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.graph.store import Store

_SLOTS_PER_NODE = 10
"""The neighbours that the search may hold, for each node of the graph."""
_SHORT = 8
"""Lists this short stay in memory, or a long path would cost a disk read for every node."""
_GAP = 4096
"""Lists that are fewer slots apart are read in one go."""
_HEAD, _TAIL, _ROOT = range(3)


class Visit(NamedTuple):
    """Nodes in the order that the search met them; ``parent`` indexes that order."""

    node: Array
    parent: Array
    edge: Array


class _Held(NamedTuple):
    """The lists that are in memory: that of node ``v`` is at ``neighbor[at[v]:]``, unless NONE."""

    start: Array  # as in all the lists
    at: Array
    neighbor: Array


def search(lists: Adjacency, roots: Array, store: Store) -> Visit:
    """Search from each of the nodes ``roots`` that no earlier search has met.

    When the next node's list is not in memory, the lists of as many queued nodes as fit are loaded
    together, in the order in which they are stored.
    """
    nodes, room = len(roots), _SLOTS_PER_NODE * len(roots) + store.block
    if len(lists.edge) <= room:
        held, kept = _Held(lists.start, lists.start, lists.neighbor[:]), 0
    else:
        held = _Held(lists.start, np.full(nodes, NONE, lists.start.dtype), np.empty(room, np.int32))
        short = np.flatnonzero(np.diff(lists.start) <= _SHORT).astype(np.int32)
        kept = _read(lists, short, held, 0, store.block)
        del short

    # Until the search is over, a node's edge is known by the slot at which it was met.
    visit = Visit(*(np.empty(nodes, kind) for kind in (np.int32, np.int32, lists.start.dtype)))
    seen, progress = np.zeros(nodes, np.bool_), np.zeros(3, np.int64)
    while not _advance(held, roots, seen, visit, progress):
        wanted = _next_missing(held, visit.node[progress[_HEAD] : progress[_TAIL]], room - kept)
        wanted.sort()
        _read(lists, wanted, held, kept, store.block)
    del held
    return visit._replace(edge=gather(store, visit.edge, lists.edge, blank=NONE)[0][:])


def by_falling_degree(start: Array) -> Array:
    """All nodes, highest degree first and lower node first among equals: a counting sort."""
    degree = np.diff(start).astype(np.int32, copy=False)
    highest = int(degree.max(initial=0))
    return group(np.subtract(highest, degree, out=degree), highest + 1, np.int32)[0]


@in_place
def _advance(held: _Held, roots: Array, seen: Array, visit: Visit, progress: Array) -> bool:
    """Go on with the search. False if it stopped at a list that is not held."""
    queue, nodes = visit.node, len(roots)
    head, tail, root = progress[_HEAD], progress[_TAIL], progress[_ROOT]
    while tail < nodes:
        if head == tail:
            while seen[roots[root]]:
                root += 1
            seen[roots[root]] = True
            queue[tail], visit.parent[tail], visit.edge[tail] = roots[root], NONE, NONE
            tail += 1
        later = queue[min(head + 2 * AHEAD, tail - 1)]
        prefetch(held.start, later)
        prefetch(held.at, later)
        prefetch(held.neighbor, held.at[queue[min(head + AHEAD, tail - 1)]])
        node = queue[head]
        if held.at[node] == NONE:
            break
        shift = held.at[node] - held.start[node]
        for slot in range(held.start[node], held.start[node + 1]):
            neighbor = held.neighbor[slot + shift]
            if tail - head < AHEAD:  # on a path, the next node is all that there is to fetch
                prefetch(held.start, neighbor)
            if not seen[neighbor]:
                seen[neighbor] = True
                queue[tail], visit.parent[tail], visit.edge[tail] = neighbor, head, slot
                tail += 1
        head += 1
    progress[_HEAD], progress[_TAIL], progress[_ROOT] = head, tail, root
    return tail == nodes


@kernel
def _next_missing(held: _Held, queue: Array, room: int) -> Array:
    """The first nodes of the queue whose lists are not held, as many as fit in ``room`` slots."""
    missing, count = np.empty(len(queue), np.int32), 0
    for node in queue:
        if held.at[node] == NONE:
            room -= held.start[node + 1] - held.start[node]
            if room < 0:
                break
            missing[count] = node
            count += 1
    return missing[:count]


def _read(lists: Adjacency, nodes: Array, held: _Held, at: int, block: int) -> int:
    """Load the lists of these sorted nodes into ``held`` from slot ``at``; return the next slot."""
    while len(nodes):
        count, first, last = _next_run(lists.start, nodes, block)
        at = _hold(lists.neighbor[first:last], nodes[:count], held, at)
        nodes = nodes[count:]
    return at


@in_place
def _next_run(start: Array, nodes: Array, block: int) -> tuple[int, int, int]:
    """How many of the first nodes have their lists close together, and the slots that they span."""
    count, first, last = 1, start[nodes[0]], start[nodes[0] + 1]
    while count < len(nodes):
        node = nodes[count]
        if start[node] - last > _GAP or start[node + 1] - first > block:
            break
        count, last = count + 1, start[node + 1]
    return count, first, last


@in_place
def _hold(run: Array, nodes: Array, held: _Held, at: int) -> int:
    for node in nodes:
        held.at[node] = at
        for slot in range(held.start[node], held.start[node + 1]):
            held.neighbor[at] = run[slot - held.start[nodes[0]]]
            at += 1
    return at
