"""A fit for the future: the combiner learns what followed each of several cuts in time.

Each cut is a study of its own, of the labels before it. So no later label, time or count can reach
an example's features, and newcomers are as common among the examples as they were in fact.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from signedspark.api.options.methods import MAX_DRIVER_LABELS
from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.config import Lesson, Study
from signedspark.model.features.neighbour_lists import Clock
from signedspark.model.features.shape import RECENCY, Traits
from signedspark.model.fitting.cross_fitting import LABEL_COLUMNS, Fitting, context_arrays, rows_of
from signedspark.model.fitting.folds import Fold
from signedspark.model.model import Fitted
from signedspark.model.node_table import NodeTable
from signedspark.model.propagation.labels import TRAINING_EXAMPLES
from signedspark.model.propagation.vectors import Signals, columns_of
from signedspark.model.summaries import RecencySummary
from signedspark.progress import stage
from signedspark.scoring.features import Ends
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.frame import Frame
from signedspark.tables.ids import take_rows
from signedspark.tables.pairs import in_order

_CUTS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)
_AHEAD = 0.2
"""As shares of the labels: where the cuts fall, and how far past its cut an example may lie."""
_LABELS_FOR_CUTS, _FEWEST_CUTS = 2_400_000, 2  # a larger graph gets only the last cuts


def fit_forward(fitting: Fitting) -> Fitted:
    """With too few distinct times, it warns and trains on random folds."""
    labels = fitting.labels
    times = labels.sample(TIME)
    if not (windows := _windows(times, labels.count())):
        fitting.run.warn(
            "Nearly all the labels have one time, so the model cannot be trained forward in time; "
            "it is trained on random folds, as without --time."
        )
        return fitting.on_folds()
    with stage("Fitting", total=len(windows) + 1) as advance:
        study, tables = _study(fitting, labels, times, replace(fitting.lesson, parts=0))
        lesson, exercises = replace(fitting.lesson, parts=0, factors=study.stats.factors), []
        for cut, end in windows:
            exercises.append(_exercise(fitting, lesson, times, cut, end, len(windows)))
            advance()
        exercises = [it for it in exercises if len(it.sign)]
        fitted = fitting.teach(study, exercises, tables, [Traits(RECENCY)])
        advance()
    fitted.report["trained_until"] = float(times[-1])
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


def _study(
    fitting: Fitting, labels: Frame, times: Array, lesson: Lesson
) -> tuple[Study, list[Frame]]:
    engine = fitting.run.engine
    study = engine.study(labels.select(*LABEL_COLUMNS), lesson)
    recent = engine.by_node(labels, RecencySummary(Clock.of(times), study.stats.base_rate))
    return study, [recent, *fitting.node_tables(labels)]


def _exercise(
    fitting: Fitting, lesson: Lesson, times: Array, cut: float, end: float, cuts: int
) -> Fold:
    run = fitting.run
    past, future = fitting.labels.below(TIME, cut)
    past = run.engine.gather(past, past.count(), run.options[MAX_DRIVER_LABELS])
    study, tables = _study(fitting, past, times[times < cut], lesson)
    signals, axis_signs = study.finish()

    in_window = (
        np.count_nonzero((times >= cut) & (times < end)) / len(times) * fitting.labels.count()
    )
    share = min(1.0, TRAINING_EXAMPLES / cuts / in_window)
    drawn = future.below(TIME, end)[0].split(share, stream_key(fitting.seed, "ahead"))[0].collect()
    (ids, graph, sign, direction, _), order = in_order(drawn)
    drawn = take_rows(drawn, order)
    replies = past.among(drawn.select(["dst", "src"]).rename_columns(["src", "dst"]))
    pairs = Ends(graph.src, graph.dst, direction, to_numpy(replies["sign"]) * (direction != 0))

    nodes, context = rows_of([signals, *tables], ids), context_arrays(drawn)
    table = NodeTable(nodes).rows("signals", len(columns_of(study.stats.factors)))[:-1]
    era = np.searchsorted(times, context[TIME]) / len(times)
    nodes = nodes.drop_columns("signals")
    return Fold(pairs, sign, context, Signals(table, axis_signs), nodes, era)
