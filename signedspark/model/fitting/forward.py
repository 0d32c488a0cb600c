"""A fit for the future: the classifier learns what followed each of several cuts in time.

For each cut the features are computed anew, from the labels before it. So no later label, time or
count can reach an example, and new nodes are as common among the examples as they were in fact.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.features.feature import Feature, TrainingData
from signedspark.model.features.registry import features_for
from signedspark.model.fitting.cross_fitting import (
    context_arrays,
    cross_fit,
    propagate,
    rows_of,
    those_that_ran,
)
from signedspark.model.fitting.driver_memory import collect_labels
from signedspark.model.fitting.training import node_tables, train_model
from signedspark.model.model import Fitted
from signedspark.model.node_table import Ends
from signedspark.model.propagation.held_out import Fold
from signedspark.model.propagation.labels import TRAINING_EXAMPLES
from signedspark.progress import stage
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.ids import id_table, take_rows
from signedspark.tables.pairs import in_order

_CUTS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_AHEAD = 0.2
"""As shares of the labels: where the cuts fall, and how far past its cut an example may lie."""
_LABELS_FOR_CUTS, _FEWEST_CUTS = 2_400_000, 2  # a larger graph gets only the last cuts


def fit_forward(data: TrainingData) -> Fitted:
    """With too few distinct times, it warns and trains on random folds."""
    if not (windows := _windows(data.times, data.labels.count())):
        fitted = cross_fit(data)
        warning = (
            "Nearly all the labels have one time, so the model cannot be trained forward in time; "
            "it is trained on random folds, as without --time."
        )
        return fitted._replace(warnings=[warning, *fitted.warnings])
    data, folds = replace(data, forward=True), []
    with stage("Fitting", total=len(windows) + 1) as advance:
        features = features_for(data)
        propagation = propagate(data, features, k=0)
        features = those_that_ran(features, propagation)
        for cut, end in windows:
            folds.append(_fold(data, features, cut, end, TRAINING_EXAMPLES / len(windows)))
            advance()
        fitted = train_model(data, features, propagation, [it for it in folds if len(it.sign)])
        advance()
    fitted.report["trained_until"] = float(data.times[-1])
    return fitted


def _windows(times: Array, labels: int) -> list[tuple[float, float]]:
    """Each cut, and the time before which its examples lie. Equal times stay on one side."""
    shares, windows = _CUTS[-max(_FEWEST_CUTS, _LABELS_FOR_CUTS // max(1, labels)) :], {}
    padded = np.append(times, math.inf)
    for share in shares:
        first = int(share * len(times))
        if padded[first] == padded[0]:
            first = int(np.searchsorted(times, padded[0], "right"))
        if first < len(times):
            last = times[min(len(times) - 1, first + int(_AHEAD * len(times)))]
            windows[float(times[first])] = float(np.nextafter(last, math.inf))
    return list(windows.items())


def _fold(data: TrainingData, features: list[Feature], cut: float, end: float, most: float) -> Fold:
    """Up to about ``most`` labels from ``cut`` to ``end``, with features from before ``cut``."""
    earlier = data.labels.where(TIME, "<", cut)
    past = replace(data, labels=collect_labels(data.engine, earlier, earlier.count(), data.config))
    vectors, programs = propagate(past, features, k=0).finish()

    times = data.times
    in_window = np.count_nonzero((times >= cut) & (times < end)) / len(times) * data.labels.count()
    window = data.labels.where(TIME, ">=", cut).where(TIME, "<", end)
    drawn = window.split(min(1.0, most / in_window), stream_key(data.config.seed, "ahead"))[
        0
    ].collect()
    (ids, graph, sign, direction, _), order = in_order(drawn)
    drawn = take_rows(drawn, order)
    reverses = past.labels.lookup(drawn.select(["dst", "src"]).rename_columns(["src", "dst"]))
    pairs = Ends(graph.src, graph.dst, direction, to_numpy(reverses["sign"]) * (direction != 0))

    nodes = rows_of([vectors, *node_tables(past, features)], id_table(ids))
    context = context_arrays(drawn)
    quantile = np.searchsorted(times, context[TIME]) / len(times)
    return Fold(pairs, sign, nodes, programs, context, quantile)
