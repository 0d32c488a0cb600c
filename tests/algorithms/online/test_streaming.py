import numpy as np
import pytest

from signedspark.algorithms.online.protocol import running_majority
from signedspark.algorithms.online.streaming import Streaming
from signedspark.errors import InputError
from signedspark.graph.arrays import Graph
from tests.algorithms.online import oracles


def camps(count, nodes=300, edges=9000, noise=0.05):
    random = np.random.default_rng(count)
    graph = oracles.random_graph(random, nodes, edges)
    camp = random.integers(count, size=nodes)
    positive = (camp[graph.src] == camp[graph.dst]) ^ (random.random(edges) < noise)
    return graph, np.where(positive, 1, -1).astype(np.int8)


def late_error(graph, sign):
    wrong = (Streaming(graph).play(sign) >= 0.5) != (sign > 0)
    return wrong[len(sign) // 2 :].mean()


def test_playing_a_whole_stream_equals_predicting_and_learning_by_turns():
    graph, sign = camps(3, edges=4500)  # more than two blocks
    by_turns = oracles.predictions_in_order(Streaming(graph), range(len(sign)), sign)
    assert by_turns == np.where(Streaming(graph).play(sign) >= 0.5, 1, -1).tolist()


@pytest.mark.parametrize("step", [0, 1, 700, 2047, 2048, 5000])
def test_a_prediction_depends_on_neither_its_own_sign_nor_anything_later(step):
    graph, sign = camps(2)
    other_sign, other_dst = sign.copy(), graph.dst.copy()
    other_sign[step:] *= -1
    other_dst[step + 1 :] = other_dst[:step:-1]
    before = Streaming(graph).play(sign)
    after = Streaming(graph._replace(dst=other_dst)).play(other_sign)
    assert np.array_equal(before[: step + 1], after[: step + 1])
    assert before[step + 1] != after[step + 1]


@pytest.mark.parametrize("count", [2, 3, 5])
def test_it_learns_planted_camps_nearly_down_to_the_noise(count):
    assert late_error(*camps(count)) < 0.09


def test_it_learns_who_is_disliked_and_who_dislikes():
    random = np.random.default_rng(0)
    graph = oracles.random_graph(random, 300, 9000)
    troll, villain = random.random((2, 300)) < 0.15
    sign = np.where(troll[graph.src] | villain[graph.dst], -1, 1).astype(np.int8)
    assert late_error(graph, sign) < 0.01


def test_signs_without_a_pattern_cost_little_more_than_the_majority():
    graph, _ = camps(2)
    sign = np.random.default_rng(1).choice(np.int8([-1, 1]), 9000, p=[0.2, 0.8])
    mistakes = ((Streaming(graph).play(sign) >= 0.5) != (sign > 0)).sum()
    assert mistakes <= 1.02 * (running_majority(sign) != sign).sum()


@pytest.mark.parametrize("value", [1, -1])
def test_a_long_stream_of_one_sign_at_one_hub_stays_finite(value):
    leaves = np.arange(1, 200_000, dtype=np.int32)
    p_positive = Streaming(Graph(200_000, 0 * leaves, leaves)).play(np.full(199_999, value, "i1"))
    assert np.isfinite(p_positive).all()
    assert ((p_positive[1:] >= 0.5) == (value > 0)).all()


def test_the_seed_decides_the_result():
    graph, sign = camps(3)
    first, again, other = (Streaming(graph, seed).play(sign) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(("src", "dst"), [(0, 3), (-1, 2)])
def test_a_node_outside_the_graph_is_refused(src, dst):
    with pytest.raises(InputError, match="nodes from 0 to 2"):
        Streaming(Graph(3, np.int32([src]), np.int32([dst])))


def test_an_edge_outside_the_graph_is_refused():
    with pytest.raises(InputError, match="edges of its graph"):
        Streaming(camps(2)[0]).predict(9000)
