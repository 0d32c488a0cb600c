import numpy as np
import pytest

from signedspark import InputError
from signedspark.algorithms.active.budget import rho_for_budget
from signedspark.algorithms.active.chunks import assign_chunks
from signedspark.algorithms.active.settings import Settings
from tests.algorithms.active import paper
from tests.graphs import edge_list, random_graph


def test_chunks_equal_a_sort_by_degree():
    for seed in range(200):
        graph, size = random_graph(seed), 1 + seed % 50
        chunk = assign_chunks(graph, size)
        found = [edge_list(graph.subgraph(chunk == number)) for number in np.unique(chunk)]
        assert found == [sorted(edges) for edges in paper.chunks(edge_list(graph), size)]


@pytest.mark.parametrize(
    ("rho", "cap", "size"),
    [(4, 10**6, 400), (4.35, 10**6, 435), (4, 150, 150), (1e300, 10**6, 900)],
)
def test_a_chunk_holds_floor_of_rho_times_the_nodes_up_to_the_cap(rho, cap, size):
    assert Settings(rho=rho, max_chunk_edges=cap).chunk_edges(100, 900) == size


@pytest.mark.parametrize("algorithm", ["scccc", "tree"])
def test_a_graph_too_large_for_one_task_is_refused(algorithm):
    with pytest.raises(InputError, match="--algorithm cccc, or raise --max-chunk-edges"):
        Settings(algorithm, max_chunk_edges=899).chunk_edges(100, 900)


def test_only_a_given_cap_shortens_a_chunk_and_one_too_long_to_number_is_refused():
    assert Settings().chunk_edges(400_000_000, 10**10) == 1_600_000_000
    with pytest.raises(InputError, match="--max-chunk-edges 2000000000"):
        Settings().chunk_edges(600_000_000, 10**10)
    with pytest.raises(InputError, match="--max-chunk-edges 536870912"):
        Settings(rho=1).chunk_edges(2**30 + 1, 10**10)


def test_the_budget_search_returns_only_a_rho_that_fits_even_if_counts_are_bumpy():
    for seed in range(200):
        bumps = np.random.default_rng(seed).integers(0, 40, 1001)

        def count(rho, bumps=bumps):
            return 100 + (900 // rho + bumps[rho] if rho < 1000 else 0)

        budget = 0.1 + seed / 250
        assert count(rho_for_budget(count, 1000, budget)) / 1000 <= budget
