import itertools

import pytest

from signedspark.algorithms.constructions.cliques import clique_edge, steiner_triangles
from signedspark.constructions import clique, clique_labelling
from signedspark.errors import InputError
from tests.algorithms.online.oracles import brute_delta


@pytest.mark.parametrize("nodes", [n for n in range(1, 64) if n % 6 in (1, 3)])
def test_the_triangles_cover_every_edge_once(nodes):
    covered = [
        pair
        for triangle in steiner_triangles(nodes)
        for pair in itertools.combinations(sorted(triangle), 2)
    ]
    assert sorted(covered) == list(itertools.combinations(range(nodes), 2))


def test_edges_are_found_by_their_ends():
    graph = clique(9)
    assert [clique_edge(9, b, a) for a, b in zip(*graph[1:], strict=True)] == list(range(36))


@pytest.mark.parametrize(("nodes", "most"), [(2, 0), (3, 1), (6, 1), (7, 7), (8, 7), (9, 12)])
def test_delta_is_exactly_k(nodes, most):
    for k in range(most + 1):
        assert brute_delta(clique(nodes), clique_labelling(nodes, k)) == k
    with pytest.raises(InputError, match=f"from 0 to {most}"):
        clique_labelling(nodes, most + 1)


@pytest.mark.parametrize("nodes", range(2, 40))
def test_the_whole_range_of_the_lemma_is_reached(nodes):
    k = (nodes - 3) * (nodes - 4) // 6
    assert (clique_labelling(nodes, k) < 0).sum() == k
