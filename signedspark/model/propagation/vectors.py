"""The table with a row for each node: its reputation, its side and its coordinates."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.features import embedding, factors, reputation, sides
from signedspark.model.propagation.labels import GraphStats
from signedspark.model.propagation.program import NodeFacts, Signal, State, pieces

SIGNALS: tuple[Signal, ...] = (reputation, sides, embedding)
COLUMNS = tuple(column for signal in SIGNALS for column in signal.COLUMNS)
"""Every model has these. Those of the factors may follow."""
DTYPE = np.dtype("<f2")
"""Three digits are plenty, and two rows travel with every pair that Spark scores."""

_ROWS_AT_ONCE = 1 << 14


class Signals(NamedTuple):
    """A node without labels has a row of zeros."""

    table: Array
    axis_signs: Array  # of the embedding's eigenvalues


def signals_of(stats: GraphStats) -> tuple[Signal, ...]:
    """The signals of a fit."""
    return (*SIGNALS, factors) if stats.factors else SIGNALS


def columns_of(has_factors: bool) -> tuple[str, ...]:
    return COLUMNS + factors.COLUMNS * has_factors


def finish(
    states: Sequence[State],
    nodes: NodeFacts,
    stats: GraphStats,
    spread: Callable[..., Iterable[None]] = map,
) -> Signals:
    """The table of these nodes, from the state of each signal after the last round.

    ``spread`` may be the ``map`` of a pool of threads.
    """
    table = np.empty((len(nodes.degree), len(columns_of(stats.factors))), DTYPE)
    largest = np.finfo(DTYPE).max

    def fill(some: slice) -> None:
        parts = [
            signal.finish(state.take(some), nodes.take(some), stats)
            for signal, state in zip(signals_of(stats), states, strict=True)
        ]
        table[some] = np.concatenate(parts, axis=1, dtype=np.float32).clip(-largest, largest)

    list(spread(fill, pieces(len(table), _ROWS_AT_ONCE)))
    return Signals(table, embedding.axis_signs(states[SIGNALS.index(embedding)].total))
