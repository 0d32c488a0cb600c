"""Closing the gap between a partition and its lower bound, with HiGHS.

A cycle lies within one biconnected block, so an index is the sum of those of the blocks. Most
blocks are already settled by their packed cycles; the rest each get a program of their own.
"""

from __future__ import annotations

from typing import NamedTuple

import networkx as nx
import numpy as np

from signedspark.algorithms.clustering.balance import check_balance
from signedspark.algorithms.clustering.clock import Deadline
from signedspark.algorithms.clustering.cycles import Cycles
from signedspark.algorithms.clustering.partitions import components, cost, pieces, violations
from signedspark.algorithms.clustering.program import CycleProgram
from signedspark.algorithms.clustering.units import Problem
from signedspark.graph.arrays import NONE, Array, Graph


class Bounds(NamedTuple):
    """A partition, a lower bound, and the best cycle packing that was found."""

    cluster: Array
    lower_bound: int
    cycles: Cycles


def close_gap(
    problem: Problem, cluster: Array, packed: Cycles, deadline: Deadline, rng: np.random.Generator
) -> Bounds:
    """An optimal partition and its cost; at the deadline, the best partition and bound reached."""
    graph, weight, two_sided, units = problem
    block = _blocks(graph, weight, two_sided)
    removed = violations(graph, weight, cluster) & (block != NONE)
    block_of_cycle = block[packed.edge[packed.start[:-1]]]
    bound, spent = np.zeros((2, block.max() + 1), np.int64)
    np.add.at(bound, block_of_cycle, packed.amount)
    np.add.at(spent, block[removed], np.abs(weight[removed]))
    unsettled = np.flatnonzero(spent > bound)

    parts, solved = [], []
    waiting = pieces(graph, np.where(np.isin(block, unsettled), block, NONE))
    for edges, nodes, piece in sorted(waiting, key=lambda piece: len(piece[0])):
        if not deadline.left():
            break
        number = block[edges[0]]
        own = packed.select(block_of_cycle == number)
        own = own._replace(edge=np.searchsorted(edges, own.edge))
        part = problem._replace(graph=piece, weight=weight[edges])
        best, bound[number], own = _solve_block(part, cluster[nodes], own, deadline, rng)
        removed[edges] = violations(piece, part.weight, best)
        parts.append(own._replace(edge=edges[own.edge]))
        solved.append(number)
    cycles = Cycles.joined([packed.select(~np.isin(block_of_cycle, solved)), *parts])
    lower_bound = sum(map(units.round_up, bound.tolist()))
    return Bounds(_partition_without(graph, weight, two_sided, removed), lower_bound, cycles)


def _solve_block(
    problem: Problem, best: Array, packed: Cycles, deadline: Deadline, rng: np.random.Generator
) -> Bounds:
    """Add missed cycles to the fractional program while there are any, then to the integral one."""
    graph, weight, two_sided, units = problem
    lower_bound, least = units.round_up(packed.bound), cost(graph, weight, best)
    if units.proves(lower_bound, least):
        return Bounds(best, lower_bound, packed)
    program, integral = CycleProgram(problem, best), False
    program.add(packed)
    program.add_packings(deadline, rng)
    while deadline.left():
        length, bound, dual = program.solve(integral, deadline)
        lower_bound = max(lower_bound, bound)
        if dual is not None and dual.bound > packed.bound:
            packed = dual
        if length is None:
            break
        rounded = _partition_without(graph, weight, two_sided, length > 0.5)
        if cost(graph, weight, rounded) < least:
            best, least = rounded, cost(graph, weight, rounded)
        if units.proves(lower_bound, least):
            break
        if not program.add_missed(length, deadline) and not program.shrink_discount(least):
            if integral:  # solving again would not raise the bound
                break
            integral = True
    return Bounds(best, max(lower_bound, packed.bound), packed)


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
