"""The randomised labelling behind the lower bound for active learners (the paper's Theorem 7)."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from signedspark.algorithms.constructions.checks import simple_graph
from signedspark.errors import InputError, check_count
from signedspark.graph.arrays import Array, Graph

Ask = Callable[[Array], Array]


class Trial(NamedTuple):
    """One run of an active learner on a random labelling."""

    sign: Array  # for each edge
    queried: Array  # a mask over the edges
    mistakes: int  # on the edges that were not queried
    lower_bound: float  # (1 - alpha) k / 2, which the mistakes reach on average, not in each run


def random_labelling(graph: Graph, k: int, seed: int = 0) -> Array:
    """Signs that are +1, except on a random pool of k edges, where each is a fair coin.

    So Delta_2 <= k, and no learner can do better than guess in the pool. Linear time.

    >>> from signedspark.constructions import clique
    >>> bool((random_labelling(clique(10), 6) < 0).sum() <= 6)
    True
    """
    edges = len(simple_graph(graph).src)
    check_count("k", k, least=0, most=edges)
    check_count("seed", seed, least=0)
    random = np.random.default_rng(seed)
    sign = np.ones(edges, np.int8)
    sign[random.choice(edges, k, replace=False)] = random.choice([-1, 1], k)
    return sign


def active_adversary(
    graph: Graph, learner: Callable[[Graph, Ask], Array], k: int, seed: int = 0
) -> Trial:
    """Run an active learner on :func:`random_labelling`, and count its mistakes.

    ``learner(graph, ask)`` calls ``ask(edges)`` for the signs of the edges it queries (indices or a
    mask), as often as it likes. It returns a sign for every edge; those of queries are ignored.
    The bound holds for learners whose number of queries does not depend on the answers.

    >>> from signedspark.constructions import clique
    >>> def always_positive(graph, ask):
    ...     ask(np.arange(9))
    ...     return np.ones(45)
    >>> active_adversary(clique(10), always_positive, 20).lower_bound
    8.0
    """
    graph = simple_graph(graph)
    sign = random_labelling(graph, k, seed)
    queried = np.zeros(len(sign), np.bool_)

    def ask(edges: Array) -> Array:
        queried[edges] = True
        return sign[edges].copy()

    predicted = np.asarray(learner(graph, ask))
    if predicted.shape != sign.shape or not np.isin(predicted[~queried], (1, -1)).all():
        raise InputError(
            f"an active learner must return {len(sign):,} signs, one for each edge, and +1 or -1 "
            "for every edge that it did not query"
        )
    tested = int((~queried).sum())
    mistakes = int((predicted != sign)[~queried].sum())
    return Trial(sign, queried, mistakes, k * tested / (2 * max(len(sign), 1)))
