import networkx as nx
import numpy as np
import pytest

from signedspark.algorithms.active.cover import TEST, TREE, cover
from signedspark.algorithms.active.decoding import decode
from signedspark.algorithms.active.settings import Settings
from signedspark.graph.arrays import Graph
from signedspark.graph.low_stretch import low_stretch_tree
from tests.graphs import edge_list

SHAPES = {
    "no edges": nx.empty_graph(3),
    "one edge": nx.path_graph(2),
    "path": nx.path_graph(3000),
    "cycle": nx.cycle_graph(1001),
    "star": nx.star_graph(500),
    "clique": nx.complete_graph(40),
    "ladder": nx.ladder_graph(400),
    "lollipop": nx.lollipop_graph(20, 200),
    "torus": nx.grid_2d_graph(40, 30, periodic=True),
    "hypercube": nx.hypercube_graph(8),
    "triangles": nx.disjoint_union_all([nx.cycle_graph(3)] * 200),
    **{f"sparse {seed}": nx.gnm_random_graph(300, 330, seed) for seed in range(10)},
    **{f"plane {seed}": nx.random_geometric_graph(600, 0.06, seed=seed) for seed in range(10)},
}


def as_arrays(network):
    ends = np.array(nx.convert_node_labels_to_integers(network).edges, np.int32).reshape(-1, 2)
    return Graph(len(network), ends[:, 0].copy(), ends[:, 1].copy())


def as_network(graph):
    network = nx.empty_graph(graph.nodes)
    network.add_edges_from(edge_list(graph))
    return network


def path_lengths(graph, in_tree):
    """The length of the tree path between the ends of each edge."""
    tree = nx.bfs_tree(as_network(graph.subgraph(in_tree)), 0)
    depth = nx.shortest_path_length(tree, 0)
    pairs = edge_list(graph)
    top = dict(nx.tree_all_pairs_lowest_common_ancestor(tree, 0, pairs))
    return np.array([depth[a] + depth[b] - 2 * depth[top[a, b]] for a, b in pairs])


@pytest.mark.parametrize("shape", SHAPES)
def test_the_result_is_a_spanning_forest(shape):
    graph = as_arrays(SHAPES[shape])
    forest = as_network(graph.subgraph(low_stretch_tree(graph)))
    assert nx.is_forest(forest)
    assert nx.number_connected_components(forest) == nx.number_connected_components(SHAPES[shape])


def test_a_tree_depends_on_neither_other_components_nor_isolated_nodes():
    first, second = as_arrays(SHAPES["torus"]), as_arrays(SHAPES["plane 0"])
    src = np.concatenate([3 * first.src, 3 * second.src + 1])
    dst = np.concatenate([3 * first.dst, 3 * second.dst + 1])
    apart = np.concatenate([low_stretch_tree(first), low_stretch_tree(second)])
    assert np.array_equal(low_stretch_tree(Graph(4000, src, dst)), apart)


def test_on_a_grid_the_stretch_is_at_most_half_that_of_a_breadth_first_tree():
    graph = as_arrays(nx.grid_2d_graph(96, 96))
    breadth_first = cover(graph, Settings(algorithm="tree")).role == TREE
    low_stretch = path_lengths(graph, low_stretch_tree(graph)).mean()
    assert low_stretch <= path_lengths(graph, breadth_first).mean() / 2


@pytest.mark.parametrize("tree", ["breadth-first", "low-stretch", "uniform"])
def test_mistakes_under_random_flips_are_as_the_paper_expects(tree):
    graph, p, random = as_arrays(nx.grid_2d_graph(32, 32)), 0.01, np.random.default_rng(0)
    covering = cover(graph, Settings(algorithm="tree", tree=tree))
    tested = covering.role == TEST
    paths = path_lengths(graph, ~tested)[tested]
    side = random.choice(np.int8([-1, 1]), graph.nodes)
    mistakes = []
    for _ in range(300):
        flipped = random.random(len(tested)) < p
        sign = side[graph.src] * side[graph.dst] * np.where(flipped, -1, 1).astype(np.int8)
        predicted = decode(graph, covering.forest, covering.role, covering.pivot, sign * ~tested)
        mistakes.append((predicted != sign)[tested].sum())
        assert mistakes[-1] <= covering.load[flipped].sum()

    # With independent flips, a test edge is wrong just if its circuit has an odd number of them.
    exactly = ((1 - (1 - 2 * p) ** (paths + 1)) / 2).sum()
    assert np.mean(mistakes) == pytest.approx(exactly, abs=4 * np.std(mistakes) / np.sqrt(300))
    assert np.mean(mistakes) <= p * (len(tested) + paths.sum())
