"""Logistic matrix factorisation: ``logit P(+) = base + biases + gives[src] . receives[dst]``.

Givers and receivers take Newton steps in turn. Unlike eigenvectors, the factors read a missing
label as unknown rather than as 0, which is what dense votes and ratings need.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place
from signedspark.model.features.feature import Context, Feature, Group, TrainingData
from signedspark.model.node_table import Ends, NodeTable, Vectors
from signedspark.model.propagation.labels import GraphStats, Labels, label_ends, label_ways
from signedspark.model.propagation.program import (
    NodeInfo,
    Round,
    Rows,
    State,
    VertexProgram,
    aligned_zeros,
)

WIDTH = 16  # of each role's vector, whose first entry is the bias
_GROUP = Group("factors", "tastes shared with similar nodes")
_LEAST_MEAN_DEGREE = 20
"""Below this the labels cannot pin factors down, and the nodes are too many for their cost."""

_STEPS = 14
_PENALTY = 4.0
_FIRST_NOISE = 0.2
_LONGEST_STEP = 2.0
_ROUNDING = 0.002
"""Of the trace, added to the diagonal: sums that travel in 16 bits must stay positive definite."""


@dataclass(frozen=True)
class Factors(Feature, VertexProgram):
    name, extra_bytes = "factors", 2000
    signals = tuple(f"{role}_{axis}" for role in ("gives", "receives") for axis in range(WIDTH))

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        """They are slow, but with two modes they are worth it at any size."""
        is_wanted = not data.is_frugal or (data.config.two_modes and not data.config.quick)
        return [cls()] if is_wanted else []

    def suits(self, stats: GraphStats) -> bool:
        return stats.mean_degree >= _LEAST_MEAN_DEGREE

    def start(self, nodes: NodeInfo, stats: GraphStats, random: np.random.Generator) -> State:
        """Receivers are random, so that the givers have something to differ over."""
        vectors = aligned_zeros(len(nodes.degree), 2 * WIDTH)
        noise = random.standard_normal((len(vectors), WIDTH - 1), np.float32)
        vectors[:, WIDTH + 1 :] = _FIRST_NOISE * noise * (nodes.degree > 0)[:, None]
        return State((vectors,))

    def scatter(self, state: State, nodes: NodeInfo, now: Round) -> Rows:
        return state.rows if now.number < _STEPS else ()

    def gather(
        self, labels: Labels, values: Rows, edge_state: Rows, now: Round
    ) -> tuple[Rows, Rows]:
        """For the role whose turn it is: the slope of the log-likelihood, then its curvature."""
        sums = aligned_zeros(labels.graph.nodes, WIDTH * (WIDTH + 1))
        base, scratch = now.stats.base_log_odds, np.empty(WIDTH, np.float32)
        _add_slopes(labels, values[0], now.number % 2, base, scratch, sums)
        return (sums,), ()

    def apply(self, state: State, sums: Rows, nodes: NodeInfo, now: Round) -> State:
        _step(state.rows[0], now.number % 2, sums[0], np.empty((WIDTH, WIDTH + 1)))
        return State(state.rows)

    def finish(self, state: State, nodes: NodeInfo, stats: GraphStats) -> Array:
        return state.rows[0] * (nodes.degree > 0)[:, None]

    @property
    def columns(self) -> dict[str, Group]:
        return {f"factors_{it}": _GROUP for it in ("log_odds", "product", "giver", "receiver")}

    def prepare(self, nodes: NodeTable) -> tuple[Vectors, Vectors]:
        return nodes.signals(self.signals[:WIDTH]), nodes.signals(self.signals[WIDTH:])

    def transform(self, nodes: tuple[Vectors, Vectors], pairs: Ends, context: Context) -> Array:
        gives, receives = (
            it.of_nodes(end).astype(float) for it, end in zip(nodes, pairs, strict=False)
        )
        # Python's sum adds the axes in one order, however many pairs there are.
        product = sum(gives[1:] * receives[1:])
        lengths = (np.sqrt(sum(vectors[1:] ** 2)) for vectors in (gives, receives))
        return np.vstack([gives[0] + receives[0] + product, product, *lengths])


@in_place
def _add_slopes(
    labels: Labels, vectors: Array, role: int, base: float, inputs: Array, sums: Array
) -> None:
    width = len(inputs)  # a constant bound would unroll, not vectorise
    for label in range(len(labels.sign)):
        for way in range(label_ways(labels, label)):
            giver, receiver = label_ends(labels, label, way)
            node, other = (receiver, giver) if role else (giver, receiver)
            own, its = vectors[node, role * WIDTH :], vectors[other, (1 - role) * WIDTH :]
            log_odds, inputs[0] = base + own[0] + its[0], 1
            for axis in range(1, WIDTH):
                inputs[axis] = its[axis]
                log_odds += own[axis] * its[axis]
            chance = 1 / (1 + math.exp(-min(max(log_odds, -30.0), 30.0)))
            slope, curvature = (labels.sign[label] > 0) - chance, chance - chance * chance
            for row in range(WIDTH + 1):
                weight = np.float32(curvature * inputs[row - 1] if row else slope)
                total = sums[node, row * WIDTH :]
                for axis in range(width):
                    total[axis] += weight * inputs[axis]


@in_place
def _step(vectors: Array, role: int, sums: Array, system: Array) -> None:
    for node in range(len(vectors)):
        own, slope, curvature = vectors[node, role * WIDTH :], sums[node], sums[node, WIDTH:]
        trace = 0.0
        for axis in range(WIDTH):
            trace += curvature[axis * (WIDTH + 1)]
        if trace == 0:  # it has no label in this role
            own[:WIDTH] = 0
            continue
        for row in range(WIDTH):
            for column in range(row, WIDTH):
                system[row, column] = curvature[row * WIDTH + column]
            system[row, row] += _PENALTY + _ROUNDING * trace
            system[row, WIDTH] = slope[row] - _PENALTY * own[row]
        shortening = max(1.0, _solve(system) / _LONGEST_STEP)
        for axis in range(WIDTH):
            own[axis] += system[axis, WIDTH] / shortening


@in_place
def _solve(system: Array) -> float:
    """Eliminate in the upper half. The last column becomes the solution, whose length is given."""
    size, square = len(system), 0.0
    for pivot in range(size):
        for row in range(pivot + 1, size):
            multiple = system[pivot, row] / system[pivot, pivot]
            for column in range(row, size + 1):
                system[row, column] -= multiple * system[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            system[row, size] -= system[row, column] * system[column, size]
        system[row, size] /= system[row, row]
        square += system[row, size] ** 2
    return math.sqrt(square)
