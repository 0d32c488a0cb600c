"""Closing the gap between a partition and its lower bound, with HiGHS.

A cycle lies within one biconnected block, so an index is the sum of those of the blocks. Most
blocks are already settled by their packed cycles; the rest each get a program of their own.
"""

from __future__ import annotations

import networkx as nx
import numpy as np

from signedspark.clustering.balance import check_balance
from signedspark.clustering.clock import Deadline
from signedspark.clustering.cycles import Cycles
from signedspark.clustering.partitions import components, cost, pieces, violations
from signedspark.clustering.program import CycleProgram
from signedspark.graph.arrays import NONE, Array, Graph


def close_gap(
    graph: Graph,
    sign: Array,
    two_sided: bool,
    cluster: Array,
    packed: Cycles,
    deadline: Deadline,
    rng: np.random.Generator,
) -> tuple[Array, int]:
    """An optimal partition and its cost; at the deadline, the best partition and bound reached."""
    block = _blocks(graph, sign, two_sided)
    removed = violations(graph, sign, cluster) & (block != NONE)
    block_of_cycle = block[packed.edge[packed.start[:-1]]]
    packed_in = np.bincount(block_of_cycle, minlength=block.max() + 1)
    unsettled = np.flatnonzero(np.bincount(block[removed], minlength=len(packed_in)) > packed_in)

    lower_bound = packed.total
    waiting = pieces(graph, np.where(np.isin(block, unsettled), block, NONE))
    for edges, nodes, piece in sorted(waiting, key=lambda piece: len(piece[0])):
        if not deadline.left():
            break
        own = packed.select(block_of_cycle == block[edges[0]])
        own = own._replace(edge=np.searchsorted(edges, own.edge))
        best, bound = _solve_block(
            piece, sign[edges], two_sided, cluster[nodes], own, deadline, rng
        )
        removed[edges] = violations(piece, sign[edges], best)
        lower_bound += bound - own.total
    return _partition_without(graph, sign, two_sided, removed), lower_bound


def _solve_block(
    graph: Graph,
    sign: Array,
    two_sided: bool,
    best: Array,
    packed: Cycles,
    deadline: Deadline,
    rng: np.random.Generator,
) -> tuple[Array, int]:
    """Add missed cycles to the fractional program while there are any, then to the integral one."""
    program = CycleProgram(graph, sign, two_sided, best)
    program.add(packed)
    program.add_packings(deadline, rng)
    lower_bound, integral = packed.total, False
    while deadline.left():
        length, bound = program.solve(integral, deadline)
        lower_bound = max(lower_bound, bound)
        if length is None:
            break
        rounded = _partition_without(graph, sign, two_sided, length > 0.5)
        if cost(graph, sign, rounded) < cost(graph, sign, best):
            best = rounded
        if lower_bound >= cost(graph, sign, best):
            break
        if not program.add_missed(length, deadline):
            integral = True
    return best, lower_bound


def _partition_without(graph: Graph, sign: Array, two_sided: bool, removed: Array) -> Array:
    """If the removed edges meet every bad cycle, this partition violates no others."""
    return check_balance(graph.subgraph(~removed), sign[~removed], two_sided).cluster


def _blocks(graph: Graph, sign: Array, two_sided: bool) -> Array:
    """The biconnected block of each edge; NONE for negative edges that are on no bad cycle."""
    usable = np.ones(len(sign), np.bool_)
    if not two_sided:
        friends = components(graph, sign > 0)
        usable = friends[graph.src] == friends[graph.dst]
    network = nx.Graph()
    columns = (graph.src[usable], graph.dst[usable], np.flatnonzero(usable))
    network.add_weighted_edges_from(zip(*map(np.ndarray.tolist, columns), strict=True), "edge")
    block = np.full(len(sign), NONE)
    for number, pairs in enumerate(nx.biconnected_component_edges(network)):
        block[[network.edges[pair]["edge"] for pair in pairs]] = number
    return block
