import numpy as np
import pytest

from signedspark.algorithms.clustering.chains import run_chains
from signedspark.algorithms.clustering.clock import Deadline
from signedspark.algorithms.clustering.cycles import Cycles
from signedspark.algorithms.clustering.exact import close_gap
from signedspark.algorithms.clustering.levels import finest_level
from signedspark.algorithms.clustering.moves import anneal
from signedspark.algorithms.clustering.packing import Packing
from signedspark.algorithms.clustering.search import Search
from signedspark.algorithms.clustering.solver import solve
from signedspark.algorithms.clustering.units import Problem, in_units
from signedspark.constructions import clique
from tests.algorithms.clustering.oracles import (
    SIZES,
    assert_packing,
    both_indices,
    brute_force,
    literal_cost,
    random_graph,
    small_graph,
)


def near(value):
    return pytest.approx(value, rel=1e-9, abs=0)


@both_indices
@pytest.mark.parametrize("kind", SIZES)
def test_the_interval_holds_the_least_weight_and_exact_closes_it(kind, two_sided):
    for seed in range(20):
        graph, sign = small_graph(seed, 9)
        size = SIZES[kind](np.random.default_rng(seed), len(sign))
        optimum = brute_force(graph, sign * size, two_sided)
        for exact in (False, True):
            found = solve(graph, sign, size=size, two_sided=two_sided, exact=exact, seed=seed)
            packed = assert_packing(graph, sign * size, found.cycles, two_sided)
            assert found.cost == near(literal_cost(graph, sign * size, found.cluster))
            assert 0 <= found.lower_bound <= optimum * (1 + 1e-14)
            assert exact or found.lower_bound == near(packed)
        assert found.lower_bound == near(optimum) == found.cost


@both_indices
@pytest.mark.parametrize("kind", ["whole", "tenths", "tiny", "billions"])
def test_highs_finds_the_least_weight_from_a_random_partition(kind, two_sided):
    for seed in range(15):
        graph, sign = random_graph(8, 0.9, 0.5, seed)
        rng = np.random.default_rng(seed)
        weight, units = in_units(sign * SIZES[kind](rng, len(sign)))
        problem, poor = (
            Problem(graph, weight, two_sided, units),
            rng.integers(2, size=8, dtype="i4"),
        )
        cluster, bound, cycles = close_gap(problem, poor, Cycles.of(), Deadline(None), rng)
        optimum = brute_force(graph, weight, two_sided)
        assert literal_cost(graph, weight, cluster) == near(optimum)
        assert near(optimum) == bound <= optimum
        assert (cycles.total > 0) == (optimum > 0)
        assert_packing(graph, weight, cycles, two_sided)


@pytest.mark.parametrize(("size", "packed", "proven"), [(1.0, 1.5, 2), (0.5, 0.75, 1)])
def test_exact_gives_the_best_fractional_packing(size, packed, proven):
    # A hub with three friends who are enemies: each triangle can take half of two spokes.
    graph = clique(4)
    found = solve(graph, np.where(graph.src == 0, 1, -1), size=np.full(6, size), exact=True)
    assert found.cycles.bound == pytest.approx(packed, rel=0.03)
    assert found.lower_bound == near(proven)


@both_indices
def test_scaling_by_a_power_of_two_changes_nothing_else(two_sided):
    graph, sign = random_graph(40, 0.2, 0.4, 0)
    size = np.random.default_rng(0).random(len(sign))
    one, other = (solve(graph, sign, size=size * k, two_sided=two_sided) for k in (1, 2.0**-70))
    assert np.array_equal(one.cluster, other.cluster)
    assert one.lower_bound == other.lower_bound * 2**70 < one.cost


def test_every_kind_of_step_lowers_the_cost_that_it_reports():
    graph, sign = random_graph(300, 0.03, 0.5, 0)
    weight, _ = in_units(sign * np.random.default_rng(0).lognormal(size=len(sign)))
    for kind in ("step", "recluster_regions", "guided_restart"):
        rng = np.random.default_rng(0)
        search = Search(graph, weight, False, rng)
        room = [Packing(graph, weight, search.cluster, False, rng).room()] * (
            kind == "guided_restart"
        )
        costs = [search.cost]
        for _ in range(5):
            getattr(search, kind)(*room)
            assert search.cost == literal_cost(graph, weight, search.cluster) <= costs[-1]
            costs.append(search.cost)
        assert costs[-1] < costs[0]


def test_chains_never_lose_and_gain_where_single_moves_cannot():
    gains = []
    for seed in range(30):
        graph, sign = random_graph(40, 0.15, 0.4, seed)
        rng = np.random.default_rng(seed)
        weight, _ = in_units(sign * rng.random(len(sign)))
        level, cluster = finest_level(graph, weight), np.arange(40, dtype=np.int32)
        anneal(level, cluster, False, np.zeros(100), rng)
        before = literal_cost(graph, weight, cluster)
        run_chains(level, cluster, rng.permutation(40), np.inf, rng)
        gains.append(before - literal_cost(graph, weight, cluster))
    assert min(gains) >= 0 < np.median(gains)


def test_the_result_weighs_no_more_than_its_start():
    graph, sign = random_graph(150, 0.1, 0.5, 0)
    size = np.random.default_rng(0).random(len(sign))
    good = solve(graph, sign, size=size)
    assert solve(graph, sign, size=size, time_limit=1e-9).cost > good.cost
    assert solve(graph, sign, size=size, time_limit=1e-9, start=good.cluster).cost <= good.cost
