import itertools

import numpy as np
import pytest

from signedspark.algorithms.clustering import clock, packing, solver
from signedspark.algorithms.clustering.clock import Deadline
from signedspark.algorithms.clustering.cycles import Cycles
from signedspark.algorithms.clustering.exact import close_gap
from signedspark.algorithms.clustering.packing import Packing
from signedspark.algorithms.clustering.separation import short_cycles
from signedspark.algorithms.clustering.solver import solve
from signedspark.algorithms.clustering.units import Problem
from signedspark.constructions import clique
from signedspark.errors import InputError
from signedspark.graph.arrays import Graph
from tests.algorithms.clustering.oracles import (
    assert_disjoint_bad_cycles,
    bad_cycles,
    both_indices,
    brute_force,
    literal_cost,
    random_graph,
    small_graph,
)


@both_indices
def test_the_interval_holds_the_optimum_and_exact_closes_it(two_sided):
    gaps = 0
    for seed in range(250):
        graph, sign = small_graph(seed)
        optimum = brute_force(graph, sign, two_sided)
        quick = solve(graph, sign, two_sided=two_sided, seed=seed)
        assert quick.cycles.total == quick.lower_bound <= optimum <= quick.cost
        assert quick.cost == literal_cost(graph, sign, quick.cluster)
        assert (quick.lower_bound == 0) == (optimum == 0)
        assert_disjoint_bad_cycles(graph, sign, quick.cycles, two_sided)
        gaps += quick.lower_bound < quick.cost

        exact = solve(graph, sign, two_sided=two_sided, exact=True, seed=seed)
        assert exact.lower_bound == literal_cost(graph, sign, exact.cluster) == optimum
        assert not two_sided or exact.cluster.max() <= 1
    assert gaps


@both_indices
def test_highs_finds_the_optimum_from_a_random_partition(two_sided, capfd):
    for seed in range(150):
        graph, sign = small_graph(seed, 9)
        if len(sign) == 0:
            continue
        rng = np.random.default_rng(seed)
        poor = rng.integers(2, size=graph.nodes, dtype=np.int32)
        problem = Problem(graph, sign, two_sided)
        cluster, bound, _ = close_gap(problem, poor, Cycles.of(), Deadline(None), rng)
        assert bound == literal_cost(graph, sign, cluster) == brute_force(graph, sign, two_sided)
    assert capfd.readouterr().out == ""


@both_indices
def test_blocks_that_share_a_node_add_up(two_sided):
    blocks = [random_graph(8, 0.9, 0.5, seed) for seed in range(6)]
    src = np.concatenate([graph.src + 7 * i for i, (graph, _) in enumerate(blocks)])
    dst = np.concatenate([graph.dst + 7 * i for i, (graph, _) in enumerate(blocks)])
    sign = np.concatenate([sign for _, sign in blocks])
    exact = solve(Graph(43, src, dst), sign, two_sided=two_sided, exact=True)
    assert exact.cost == exact.lower_bound == sum(brute_force(*b, two_sided) for b in blocks)


def test_a_clique_of_enemies_needs_the_integral_program():
    # Fractions of a third meet every odd cycle, for 7 in all; whole edges take 9.
    exact = solve(clique(7), np.full(21, -1), two_sided=True, exact=True)
    assert exact.cycles.total <= 7 < exact.lower_bound == exact.cost == 9


@both_indices
def test_separation_finds_a_short_cycle_exactly_when_there_is_one(two_sided):
    for seed in range(100):
        graph, sign = small_graph(seed, 6)
        length = np.random.default_rng(seed).choice([0, 0.25, 0.5, 1], len(sign))
        bad = bad_cycles(graph, sign, two_sided)
        found = list(short_cycles(graph, sign, two_sided, length, Deadline(None)))
        assert bool(found) == any(length[list(cycle)].sum() < 1 for cycle in bad)
        for edges in found:
            assert length[edges].sum() < 1
            assert frozenset(edges) in bad


@both_indices
def test_a_packing_stays_valid_as_it_pauses_and_changes_guide(two_sided, monkeypatch):
    monkeypatch.setattr(packing, "WORK", 300)
    graph, sign = random_graph(60, 0.2, 0.3, 0)
    rng = np.random.default_rng(0)
    packed = Packing(graph, sign, rng.integers(2, size=60, dtype=np.int32), two_sided, rng)
    totals = [packed.total]
    for step in range(60):
        if step == 20:
            packed.follow(solve(graph, sign, two_sided=two_sided).cluster)
        packed.step()
        assert packed.cycles().total == packed.total >= totals[-1]
        assert_disjoint_bad_cycles(graph, sign, packed.cycles(), two_sided)
        totals.append(packed.total)
    assert totals[-1] > totals[0]


def test_a_seed_fixes_the_result():
    graph, sign = random_graph(80, 0.1, 0.5, 0)
    first, again, other = (solve(graph, sign, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first.cluster, again.cluster)
    assert np.array_equal(first.cycles.edge, again.cycles.edge)
    assert not np.array_equal(first.cycles.edge, other.cycles.edge)


def test_the_result_is_no_worse_than_its_start():
    graph, sign = random_graph(200, 0.1, 0.5, 0)
    good = solve(graph, sign)
    assert solve(graph, sign, time_limit=1e-9).cost > good.cost
    assert solve(graph, sign, time_limit=1e-9, start=good.cluster).cost <= good.cost


@both_indices
def test_exact_returns_its_interval_at_the_time_limit(two_sided):
    graph, sign = random_graph(120, 0.3, 0.5, 0)
    reached = solve(graph, sign, two_sided=two_sided, exact=True, time_limit=0.5)
    assert 0 < reached.cycles.total <= reached.lower_bound < reached.cost
    assert reached.cost == literal_cost(graph, sign, reached.cluster)


def test_a_step_that_would_overrun_is_not_started(monkeypatch):
    ran = []
    monkeypatch.setattr(clock.time, "monotonic", lambda: sum(ran))
    slow, quick = (lambda: ran.append(4)), (lambda: ran.append(1))
    for step in itertools.islice(Deadline(13).repeat([slow, quick], guess=2), 100):
        step()
    assert ran == [4, 1, 4, 1, 1, 1]


def test_exact_refuses_a_graph_past_its_limit(monkeypatch):
    monkeypatch.setattr(solver, "MAX_EXACT_EDGES", 9)
    with pytest.raises(InputError, match=r"at most 9 edges.*--time-limit"):
        solve(clique(5), np.ones(10), exact=True)
