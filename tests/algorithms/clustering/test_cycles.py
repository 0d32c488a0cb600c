import numpy as np
import pytest

from signedspark.algorithms.clustering.cycles import Cycles, certifies, walk
from signedspark.graph.arrays import Graph
from tests.algorithms.clustering.oracles import both_indices

# Triangles 0-1-2 and 2-3-4 share a node; triangle 0-1-5 shares the negative edge 0-1.
GRAPH = Graph(6, np.int32([0, 1, 0, 2, 3, 2, 1, 0]), np.int32([1, 2, 2, 3, 4, 4, 5, 5]))
SIGN = np.int8([-1, 1, 1, 1, 1, 1, 1, 1])


def cycles(*walks):
    return Cycles.of(*map(np.int32, walks))


def test_a_bad_cycle_certifies_in_either_direction_and_so_does_none():
    for walks in ([[0, 1, 2]], [[2, 1, 0]], []):
        assert certifies(GRAPH, SIGN, cycles(*walks))


@pytest.mark.parametrize(
    "walks",
    [
        pytest.param([[3, 4, 5]], id="not bad"),
        pytest.param([[0, 1, 3]], id="not closed"),
        pytest.param([[0, 1, 3, 4, 5, 2]], id="not simple"),
        pytest.param([[0, 1, 2], [0, 6, 7]], id="not disjoint"),
        pytest.param([[0]], id="one edge"),
    ],
)
@both_indices
def test_a_forged_certificate_fails(walks, two_sided):
    assert not certifies(GRAPH, SIGN, cycles(*walks), two_sided)


@pytest.mark.parametrize(
    ("amounts", "valid"),
    [([1, 0.5], True), ([1, 0.51], False), ([1.25, 0.25], False), ([1, -1], False)],
)
def test_cycles_may_share_an_edge_up_to_its_weight(amounts, valid):
    shared = cycles([0, 1, 2], [0, 6, 7])._replace(amount=np.array(amounts))
    assert certifies(GRAPH, np.array([-1.5, 1, 1, 1, 1, 1, 1, 1]), shared) == valid


def test_steps_point_the_way_that_the_cycle_runs():
    leaves, reaches = walk(GRAPH, cycles([0, 1, 2], [5, 4, 3]))
    assert (leaves.tolist(), reaches.tolist()) == ([0, 1, 2, 2, 4, 3], [1, 2, 0, 4, 3, 2])
