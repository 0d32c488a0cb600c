import numpy as np
import pytest

from signedspark.algorithms.active.cover import TEST, cover
from signedspark.algorithms.active.decoding import decode
from signedspark.algorithms.active.settings import Settings
from signedspark.constructions import active_adversary, clique, random_labelling
from signedspark.errors import InputError

GRAPH, K, TRIALS = clique(14), 20, 400


def always_positive(graph, ask):
    ask(np.arange(30))
    return np.ones(len(graph.src))


def adaptive(graph, ask):
    """Keeps asking until it has seen three negative edges."""
    edge = negatives = 0
    while negatives < 3 and edge < len(graph.src):
        negatives += ask(np.array([edge]))[0] < 0
        edge += 1
    return np.ones(len(graph.src))


def circuits(graph, ask):
    covering = cover(graph, Settings(algorithm="scccc"))
    label = np.zeros(len(graph.src), np.int8)
    label[covering.role != TEST] = ask(covering.role != TEST)
    return decode(graph, covering.forest, covering.role, covering.pivot, label)


def excess(learner, k=K):
    """Mean mistakes above the bound, in standard errors."""
    trials = [active_adversary(GRAPH, learner, k, seed) for seed in range(TRIALS)]
    above = np.array([trial.mistakes - trial.lower_bound for trial in trials])
    return above.mean() / (above.std() / np.sqrt(TRIALS))


def test_the_circuit_rule_errs_at_least_as_often_as_the_bound_says():
    assert excess(circuits) > 0


def test_always_answering_positive_meets_the_bound_exactly():
    assert abs(excess(always_positive)) < 3.5


def test_the_bound_needs_a_share_of_queries_that_is_fixed_beforehand():
    """A learner that stops once it has seen most of the pool has an easier rest than its share."""
    assert excess(adaptive, k=3) < -3.5


def test_the_pool_is_uniform_and_its_signs_are_fair():
    negative = np.array([random_labelling(GRAPH, K, seed) < 0 for seed in range(TRIALS)])
    assert negative.sum(axis=1).max() <= K
    assert negative.sum(axis=1).mean() == pytest.approx(K / 2, abs=0.4)
    assert np.abs(negative.mean(axis=0) - K / 2 / 91).max() < 0.07


def test_a_pool_larger_than_the_graph_is_refused():
    with pytest.raises(InputError, match="from 0 to 91"):
        random_labelling(GRAPH, 92)


@pytest.mark.parametrize("answer", [np.ones(5), np.zeros(91)])
def test_a_learner_must_give_every_test_edge_a_sign(answer):
    with pytest.raises(InputError, match="must return 91 signs"):
        active_adversary(GRAPH, lambda graph, ask: answer, K)
