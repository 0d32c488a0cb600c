"""Fit the pooled model to labels in memory."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from signedspark.graph.hashing import stream_key
from signedspark.scoring import embedding
from signedspark.scoring.arcs import Census, Labels, arcs_of
from signedspark.scoring.combiner import Combiner, constant_combiner, train_combiner
from signedspark.scoring.examples import Examples, examples_of_fold, pooled_examples
from signedspark.scoring.signals import COLUMNS, DTYPE, Signals, node_signals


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
    >>> fit_pooled(Labels(graph, sign, np.zeros(400, np.int8))).combiner.kind
    'few-labels'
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


def _threads() -> int:
    """No more than four, since each holds a fold's copy of the graph."""
    return min(4, os.cpu_count() or 1)
