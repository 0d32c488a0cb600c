"""The streaming learner: online logistic regression over features kept at the nodes.

It is trained by AdaGrad after each edge, and keeps 68 bytes a node and 21 an edge. It needs a few
edges at a node to learn its side, so on a sparse stream its error stays well above the noise rate.
"""

from __future__ import annotations

import math

import numpy as np

from signedspark.algorithms.online import features
from signedspark.errors import InputError
from signedspark.graph.arrays import Array, Graph
from signedspark.graph.hashing import stream_key, uniform
from signedspark.graph.jit import kernel

_BLOCK = 2048  # steps whose features stay in the cache between one kernel and the next
_LEARNING_RATE = 0.2
_FIRST_WEIGHTS = {
    features.BASE_RATE: 1.0,
    features.SRC_GIVEN: 0.5,
    features.DST_RECEIVED: 0.5,
    features.SRC_RECEIVED: 0.5,
    features.DST_GIVEN: 0.5,
    features.SIDES: 0.5,
}


class Streaming:
    """A practical online learner, with constant time and space an edge and no mistake bound.

    It reads an edge as ``src`` rating ``dst``, and never looks at an edge that has not yet come.
    ``seed`` draws the nodes' first vectors. :meth:`play` gives the same answers as calling
    :meth:`predict` and :meth:`learn` by turns, far faster.

    >>> star = Graph(5, np.int32([1, 2, 3, 4]), np.int32([0, 0, 0, 0]))
    >>> (Streaming(star).play(np.int8([-1, -1, -1, -1])) >= 0.5).tolist()
    [True, False, False, False]
    """

    def __init__(self, graph: Graph, seed: int = 0) -> None:
        nodes, edges = graph.nodes, len(graph.src)
        # The kernels do not check bounds, and users build this class from their own graphs.
        if edges and not all(0 <= np.min(end) <= np.max(end) < nodes for end in graph[1:]):
            raise InputError(f"the ends of edges must be nodes from 0 to {nodes - 1:,}")
        self._graph, self._steps = graph, 0
        self._stream = features.Stream(
            src=np.empty(edges, np.int32),
            dst=np.empty(edges, np.int32),
            sign=np.empty(edges, np.int8),
            residual=np.empty(edges, np.float32),
        )
        self._reputations = features.Reputations(np.zeros((nodes, 2, 4), np.float32), np.zeros(4))
        self._sides = features.SideBeliefs(
            np.zeros(nodes, np.float32), np.zeros((edges, 2), np.float32), np.zeros(1, np.int64)
        )
        self._factions = features.Factions(
            _unit_vectors(nodes, stream_key(seed, "factions")), np.zeros(1, np.int64)
        )
        self._weight = np.zeros(features.COUNT)
        self._weight[list(_FIRST_WEIGHTS)] = list(_FIRST_WEIGHTS.values())
        self._squared_gradient = np.ones(features.COUNT)

    def predict(self, edge: int) -> int:
        return 1 if self._process(slice(edge, edge + 1), np.zeros(1, np.int8))[0] >= 0.5 else -1

    def learn(self, edge: int, sign: int) -> None:
        self._process(slice(edge, edge + 1), np.full(1, sign, np.int8))
        self._steps += 1

    def play(self, sign: Array, starts: Array | None = None) -> Array:
        """Process all edges in order. Returns each one's probability of +1 before its sign.

        Edges may come together: ``starts`` then has for each the first edge of its group, and a
        whole group is predicted before any of it is learned.
        """
        if starts is None:
            p_positive = self._process(slice(None), sign)
            self._steps += len(sign)
            return p_positive
        first, size = np.unique(starts, return_counts=True)
        together = dict(zip(first[size > 1].tolist(), size[size > 1].tolist(), strict=True))
        cuts = sorted({0, len(sign), *together, *map(sum, together.items())})
        p_positive = np.empty(len(sign))
        for some in map(slice, cuts, cuts[1:]):
            before = self._process(some, 0 * sign[some]) if some.start in together else None
            in_turn = self._process(some, sign[some])
            p_positive[some] = in_turn if before is None else before
            self._steps += len(in_turn)
        return p_positive

    def _process(self, edges: slice, sign: Array) -> Array:
        stream, start, stop = self._stream, self._steps, self._steps + len(sign)
        src, dst = self._graph.src[edges], self._graph.dst[edges]
        if len(src) != len(sign) or stop > len(stream.sign):
            raise InputError("a learner meets only the edges of its graph, once and with one sign")
        stream.src[start:stop], stream.dst[start:stop], stream.sign[start:stop] = src, dst, sign

        p_positive = np.empty(len(sign))
        block = np.empty((min(_BLOCK, len(sign)), features.COUNT))
        for first in range(start, stop, _BLOCK):
            rows = block[: stop - first]
            features.reputation_features(stream, self._reputations, first, rows)
            features.side_features(stream, self._sides, first, rows)
            features.faction_features(stream, self._factions, first, rows)
            answers = p_positive[first - start :]
            _regress(rows, stream.sign[first:], self._weight, self._squared_gradient, answers)
        return p_positive


@kernel
def _regress(
    rows: Array, sign: Array, weight: Array, squared_gradient: Array, p_positive: Array
) -> None:
    """Predict each row, then take one AdaGrad step on its logistic loss."""
    for row in range(len(rows)):
        log_odds = 0.0
        for column in range(features.COUNT):
            log_odds += weight[column] * rows[row, column]
        p_positive[row] = 1 / (1 + math.exp(-log_odds))
        if sign[row] != 0:
            error = (sign[row] > 0) - p_positive[row]
            for column in range(len(weight)):
                gradient = error * rows[row, column]
                squared_gradient[column] += gradient * gradient
                # np.divide has no test for zero, so this loop compiles to vector instructions.
                step = np.divide(gradient, np.sqrt(squared_gradient[column]))
                weight[column] += _LEARNING_RATE * step


@kernel
def _unit_vectors(nodes: int, key: int) -> Array:
    """Random corners of a cube."""
    vector = np.empty((nodes, features.DIMENSIONS), np.float32)
    side = 1 / math.sqrt(features.DIMENSIONS)
    for node in range(nodes):
        for axis in range(features.DIMENSIONS):
            vector[node, axis] = (
                side if uniform(key, node * features.DIMENSIONS + axis) < 0.5 else -side
            )
    return vector
