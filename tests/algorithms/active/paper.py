"""SCCCC as the paper's pseudocode reads, with sets and restarts. It shares no code with the kernel.

Where the paper says "arbitrary", this makes the choices that the docs state.
"""

import itertools
import math
from typing import NamedTuple

import networkx as nx


class Covering(NamedTuple):
    tree: set
    parts: set  # of frozensets of nodes
    sheaves: dict  # pivot -> the test edges of its sheaf
    circuits: dict  # test edge -> the other edges of its circuit


def pair(one, other):
    return (min(one, other), max(one, other))


def breadth_first_tree(graph):
    root = min(graph, key=lambda node: (-graph.degree[node], node))
    return nx.bfs_tree(graph, root, sort_neighbors=sorted)


def subtree(tree, node):
    return nx.descendants(tree, node) | {node}


def leaving(graph, tree, inside):
    """E_G(T', T), each edge with its inner end first."""
    return [
        (inner, outer)
        for inner in inside
        for outer in graph[inner]
        if outer in tree and outer not in inside and not tree.has_edge(outer, inner)
    ]


def tree_partition(graph, tree, root, theta):
    for node in nx.dfs_postorder_nodes(tree, root):
        if node == root or len(leaving(graph, tree, subtree(tree, node))) >= theta:
            return subtree(tree, node)
    raise AssertionError("the visit ends at the root")


def edge_partition(graph, tree, root, inside, size):
    def visit(node):
        yield node
        for child in reversed(list(tree[node])):
            if child not in inside:
                yield from visit(child)

    number = {node: index for index, node in enumerate(visit(root))}
    cut = sorted(leaving(graph, tree, inside), key=lambda edge: (number[edge[1]], edge[0]))
    starts = [size * index for index in range(len(cut) // size)]
    return [cut[start:end] for start, end in itertools.pairwise([*starts, len(cut)])]


def scccc(graph, rho, theta, spanning_tree):
    size = math.ceil(rho) + 1
    tree = spanning_tree(graph)
    root = next(node for node in tree if tree.in_degree[node] == 0)
    whole = tree.to_undirected()
    found = Covering({pair(*edge) for edge in tree.edges}, set(), {}, {})

    def path(one, other):
        return [pair(*step) for step in itertools.pairwise(nx.shortest_path(whole, one, other))]

    while len(tree):
        inside = tree_partition(graph, tree, root, max(theta, size))
        found.parts.add(frozenset(inside))
        for edge in graph.subgraph(inside).edges:
            if pair(*edge) not in found.tree:
                found.circuits[pair(*edge)] = path(*edge)
        for sheaf in edge_partition(graph, tree, root, inside, size):
            near, far = sheaf.pop(len(sheaf) // 2)
            found.sheaves[pair(near, far)] = {pair(*edge) for edge in sheaf}
            for inner, outer in sheaf:
                circuit = [*path(inner, near), pair(near, far), *path(far, outer)]
                found.circuits[pair(inner, outer)] = circuit
        tree.remove_nodes_from(inside)
    return found


def cover_chunk(edges, rho, algorithm="cccc", spanning_tree=breadth_first_tree):
    """Line 5 of CCCC, or SCCCC with its own theta, on each connected component."""
    chunk = nx.Graph(edges)
    found = Covering(set(), set(), {}, {})
    for nodes in nx.connected_components(chunk):
        component = chunk.subgraph(nodes).copy()
        chords = component.size() - len(component) + 1
        theta = math.sqrt({"cccc": len(edges), "scccc": chords, "tree": math.inf}[algorithm])
        for total, part in zip(found, scccc(component, rho, theta, spanning_tree), strict=True):
            total.update(part)
    return found


def chunks(edges, size):
    """The edges in degree order, cut every ``size``."""
    degree = nx.Graph(edges).degree

    def key(edge):
        owner, other = sorted(edge, key=lambda node: (degree[node], node))
        return degree[owner], owner, other

    ordered = sorted(edges, key=key)
    return [ordered[start : start + size] for start in range(0, len(ordered), size)]


def predictions(covering, label):
    """The product of the labels around each circuit; 0 if one of them is."""
    return {
        edge: math.prod(label[step] for step in circuit)
        for edge, circuit in covering.circuits.items()
    }


def loads(covering, edges):
    load = dict.fromkeys(edges, 0)
    for edge, circuit in covering.circuits.items():
        for step in {edge, *circuit}:
            load[step] += 1
    return load
