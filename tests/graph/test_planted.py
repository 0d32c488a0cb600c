import networkx as nx
import numpy as np
import pytest

from signedspark.graph.arrays import degrees
from signedspark.graph.planted import Planted, planted
from tests.graphs import edge_list


@pytest.mark.parametrize("shape", ["uniform", "power-law"])
@pytest.mark.parametrize(
    ("nodes", "edges"), [(2, 1), (30, 435), (30, 400), (1000, 10), (500, 9000)]
)
def test_the_graph_is_simple_and_has_exactly_the_edges_asked_for(shape, nodes, edges):
    graph, _ = planted(nodes, edges, degrees=shape)
    assert len(set(edge_list(graph))) == len(graph.src) == edges
    assert ((graph.src >= 0) & (graph.src < graph.dst) & (graph.dst < nodes)).all()


def test_blocks_add_up_to_the_same_graph():
    recipe = Planted(400, 5000, degrees="power-law", seed=3)

    def signed_edges(blocks):
        parts = (recipe.block(index, blocks) for index in range(blocks))
        return sorted(row for g, sign in parts for row in zip(edge_list(g), sign, strict=True))

    assert signed_edges(7) == signed_edges(1)


def test_without_noise_the_positive_edges_form_the_clusters():
    graph, sign = planted(300, 9000, clusters=4, noise=0)
    camps = list(nx.connected_components(nx.Graph(edge_list(graph.subgraph(sign > 0)))))
    camp = {node: number for number, nodes in enumerate(camps) for node in nodes}
    assert len(camps) == 4
    assert all(camp[src] != camp[dst] for src, dst in edge_list(graph.subgraph(sign < 0)))


def test_noise_flips_its_share_of_the_signs():
    clean, noisy = (planted(2000, 50_000, noise=noise)[1] for noise in (0, 0.1))
    assert np.mean(clean != noisy) == pytest.approx(0.1, abs=0.005)


def test_power_law_degrees_have_hubs_and_uniform_ones_do_not():
    even, skewed = (
        degrees(planted(20_000, 200_000, degrees=d)[0]) for d in ("uniform", "power-law")
    )
    assert even.max() < 3 * even.mean()
    tail = skewed[skewed >= 40]
    assert 1 + 1 / np.log(tail / 39.5).mean() == pytest.approx(2.5, abs=0.2)
