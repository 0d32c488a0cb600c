"""Fit the pooled model to labels in memory."""

from __future__ import annotations

import os
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from signedspark.graph.hashing import stream_key
from signedspark.scoring import embedding
from signedspark.scoring.combiner import Combiner, constant_combiner, train_combiner
from signedspark.scoring.labels import Census, Labels, draw_folds
from signedspark.scoring.signals import COLUMNS, DTYPE, Signals
from signedspark.scoring.whole import Whole


class Pooling(NamedTuple):
    """A fitted model, with what it was fitted to."""

    signals: Signals
    combiner: Combiner
    census: Census
    examples: int  # the rows that the combiner learned from


def fit_pooled(labels: Labels, *, threshold: str = "half", seed: int = 0) -> Pooling:
    """Work out the signals without each fold and with all labels, and train the combiner.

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
    fold = draw_folds(labels.graph, census, stream_key(seed, "folds"))
    with ThreadPoolExecutor(_threads()) as pool:
        examples, rest = Whole(labels, fold, census, stream_key(seed, "signals")).fit(pool)
        combiner = pool.submit(train_combiner, examples, census, threshold, seed)
        return Pooling(rest(), combiner.result(), census, len(examples.sign))


def _threads() -> int:
    """No more than four, since each holds a view's signals."""
    return min(4, os.cpu_count() or 1)
