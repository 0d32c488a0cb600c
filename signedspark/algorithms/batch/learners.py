"""The three batch learners behind one call. Each looks for a partition of low training cost."""

from __future__ import annotations

from typing import Any

import numpy as np

from signedspark.algorithms.batch.partition import Partition, predict_signs
from signedspark.algorithms.batch.risk import CONFIDENCE, error_interval
from signedspark.algorithms.batch.settings import check_learner
from signedspark.algorithms.clustering.partitions import connected_components, cost, describe, tidy
from signedspark.algorithms.clustering.solver import solve
from signedspark.graph.arrays import Array, Graph

HELD_OUT_SHARE = 0.1


def fit_partition(
    learner: str,
    graph: Graph,
    sign: Array,
    *,
    clusters: int | None = None,
    time_limit: float | None = None,
    seed: int = 0,
) -> Partition:
    """Learn a partition from a simple graph of known signs.

    ``clustering`` minimises the training cost by local search, over two clusters or any number;
    ``lp`` rounds a linear program; ``spectral`` takes two sides from an eigenvector. The report's
    ``cost`` over its ``lower_bound`` bounds the paper's approximation factor kappa.

    >>> path = Graph(3, np.int32([0, 1]), np.int32([1, 2]))
    >>> learned = fit_partition("clustering", path, np.int8([-1, -1]), clusters=2)
    >>> predict_signs(learned, np.int32([0]), np.int32([2])).tolist()
    [1]
    """
    check_learner(learner, clusters, time_limit)
    two_sided = clusters == 2 or learner == "spectral"
    if learner == "lp":
        from signedspark.algorithms.batch.rounding import grow_regions, relax

        length, lower_bound, converged = relax(graph, sign, time_limit, seed)
        cluster = grow_regions(graph, sign, length)
        facts = {"lp_value": float(length.sum()), "converged": converged}
    elif learner == "spectral":
        from signedspark.algorithms.batch.spectral import spectral_sides

        cluster, lower_bound, eigenvalue, converged = spectral_sides(graph, sign, seed)
        facts = {"least_eigenvalue": eigenvalue, "converged": converged}
    else:
        solution = solve(graph, sign, two_sided=two_sided, time_limit=time_limit, seed=seed)
        cluster, lower_bound, facts = solution.cluster, int(solution.lower_bound), {}

    cluster = tidy(graph, sign, cluster, two_sided)
    report: dict[str, Any] = {"learner": learner, "index": "Delta_2" if two_sided else "Delta"}
    report |= describe(cluster, cost(graph, sign, cluster), lower_bound) | facts
    default_sign = 1 if 2 * np.count_nonzero(sign > 0) >= len(sign) else -1
    return Partition(cluster, connected_components(graph), default_sign, two_sided, report)


def held_out_risk(
    learner: str, graph: Graph, sign: Array, *, seed: int = 0, **settings: Any
) -> dict[str, Any]:
    """Learn from a random nine tenths of the edges, and measure the error on the rest.

    The interval is for that smaller model, on edges drawn as these were. With no edge to hold
    out, ``error`` is None and the interval is 0 to 1. The settings are :func:`fit_partition`'s.
    """
    order = np.random.default_rng(seed).permutation(len(sign))
    test, train = map(np.sort, np.split(order, [int(HELD_OUT_SHARE * len(sign))]))
    partition = fit_partition(learner, graph.subgraph(train), sign[train], seed=seed, **settings)
    predicted = predict_signs(partition, graph.src[test], graph.dst[test])
    mistakes = int(np.count_nonzero(predicted != sign[test]))
    low, high = error_interval(mistakes, len(test))
    return {
        "edges": len(test),
        "mistakes": mistakes,
        "error": mistakes / len(test) if len(test) else None,
        "low": low,
        "high": high,
        "confidence": CONFIDENCE,
    }
