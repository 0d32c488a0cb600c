"""Fit the pooled model to labels in memory, and score pairs of numbered nodes with it."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import NONE, Array
from signedspark.graph.hashing import stream_key
from signedspark.scoring import embedding
from signedspark.scoring.arcs import Census, Labels, arcs_of
from signedspark.scoring.combiner import Combiner, constant_combiner, pair_chances, train_combiner
from signedspark.scoring.examples import Examples, examples_of_fold, pooled_examples
from signedspark.scoring.features import Ends
from signedspark.scoring.signals import COLUMNS, DTYPE, Signals, node_signals

_PAIRS_A_TASK = 1 << 15


class Pooling(NamedTuple):
    """A fitted model, with what it was fitted to."""

    signals: Signals
    combiner: Combiner
    census: Census
    examples: int  # the rows that the combiner learned from


def fit_pooled(labels: Labels, *, threshold: str = "half", seed: int = 0) -> Pooling:
    """Work out the signals once for each fold and once for all labels, and train the combiner.

    Takes O((nodes + labels) log nodes) time. With no labels, every pair gets a half.

    >>> from signedspark.graph.planted import planted
    >>> graph, sign = planted(50, 400, noise=0)
    >>> zeros = np.zeros(200, np.int8)
    >>> fitted = fit_pooled(Labels(graph.subgraph(np.arange(0, 400, 2)), sign[::2], zeros))
    >>> p_positive = score_nodes(*fitted[:2], Ends(graph.src[1::2], graph.dst[1::2], zeros, zeros))
    >>> bool((fitted.combiner.signs(p_positive) == sign[1::2]).all())
    True
    """
    census = Census(labels.graph.nodes, len(labels.sign), int((labels.sign > 0).sum()))
    if census.labels == 0:
        table = np.zeros((census.nodes, len(COLUMNS)), DTYPE)
        blank = Signals(table, np.zeros(len(embedding.COLUMNS), np.float32))
        return Pooling(blank, constant_combiner(census), census, 0)
    arcs = arcs_of(labels, census, stream_key(seed, "folds"))
    key = stream_key(seed, "signals")

    def examples(fold: int) -> Examples:
        signals = node_signals(arcs.hiding(fold), census, key)
        return examples_of_fold(arcs, fold, signals, signals.table)

    with ThreadPoolExecutor(_threads()) as pool:
        parts = pool.map(examples, range(1, census.folds + 1))
        final = pool.submit(node_signals, arcs, census, key)
        rows = pooled_examples(list(parts))
        combiner = train_combiner(rows, census, threshold, seed)
        return Pooling(final.result(), combiner, census, len(rows.sign))


def score_nodes(signals: Signals, combiner: Combiner, pairs: Ends) -> Array:
    """The chance that each pair is positive. Here its ends are node numbers, NONE if unseen."""

    def rows_of(nodes: Array) -> Array:
        if len(signals.table) == 0:
            return np.zeros((len(nodes), len(COLUMNS)), DTYPE)
        rows = signals.table.take(nodes, axis=0)
        rows[nodes == NONE] = 0
        return rows

    def task(first: int) -> Array:
        src, dst, direction, reverse = (column[first : first + _PAIRS_A_TASK] for column in pairs)
        ends = Ends(rows_of(src), rows_of(dst), direction, reverse)
        return pair_chances(combiner, signals.axis_signs, ends)

    with ThreadPoolExecutor(_threads()) as pool:
        parts = pool.map(task, range(0, len(pairs.src), _PAIRS_A_TASK))
        return np.concatenate([np.empty(0), *parts])


def _threads() -> int:
    """No more than four, since each holds a fold's copy of the graph."""
    return min(4, os.cpu_count() or 1)
