"""Models that have not seen a label, for every label of a graph.

The labels are dealt into folds. Each fold gets its own node features, computed from the other
folds, and a classifier that was trained on none of its labels. A few classifiers serve all the
folds, since training one costs as much as the features of several.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.engines.grouping import rows_by_key
from signedspark.errors import InputError
from signedspark.graph.hashing import stream_key
from signedspark.model.classifier.contributions import Background
from signedspark.model.features.feature import Feature, TrainingData
from signedspark.model.features.registry import features_for
from signedspark.model.features.union import FeatureUnion
from signedspark.model.fitting.cross_fitting import fold_of, propagate, sample_by_sign
from signedspark.model.fitting.training import TrainingSet, fallback_warnings, node_tables
from signedspark.model.model import Model
from signedspark.model.pooled import PooledPredictor
from signedspark.model.propagation.held_out import Fold
from signedspark.model.propagation.labels import FOLDS, TRAINING_EXAMPLES, GraphStats
from signedspark.model.propagation.program import Programs, VertexProgram
from signedspark.model.sign_counts import CountSigns
from signedspark.progress import report_count, stage
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import Frame, row_draws
from signedspark.tables.ids import take_rows

FOLD = "fold"
_CLASSIFIERS = 2
_FOLDS_IF_LARGE = 4
_FEWEST_LABELS = 20


class OutOfFold(NamedTuple):
    """The labels, each with its ``fold``, and for each fold the model that has not seen it."""

    labels: Frame
    models: list[Model]
    warnings: list[str]


class _NodeState(NamedTuple):
    tables: list[Frame]
    programs: Programs


def fit_out_of_fold(data: TrainingData, stats: GraphStats, directed: bool) -> OutOfFold:
    """A pair's reverse, and its ends' counts and neighbours, come from all the other labels."""
    if stats.labels < _FEWEST_LABELS:
        raise InputError(
            f"{stats.labels} labels are too few to judge each other; `cluster` lists the edges "
            "that break the balance of a graph this small"
        )
    data = data if directed else replace(data, labels=data.labels.zeroed("direction"))
    count, seed = _FOLDS_IF_LARGE if stats.is_large else FOLDS, data.config.seed
    labels = data.labels.map(partial(_with_folds, count, stream_key(seed, "review")))
    features = features_for(data)
    with stage("Fitting", total=count + _CLASSIFIERS) as advance, ThreadPoolExecutor(2) as pool:
        report_count(stats.labels, "label")
        each: Callable[..., Iterable[_NodeState]] = pool.map if labels.in_memory else map
        states = []
        for state in each(partial(_without, data, labels, features), range(count)):
            states.append(state)
            advance()
        ran = {it.name for state in states for it in state.programs}
        features = [it for it in features if not isinstance(it, VertexProgram) or it.name in ran]
        shared = node_tables(data, [it for it in features if not it.cross_fitted])
        folds = _examples(labels, stats, states, shared, directed, seed)

        def train(number: int) -> tuple[PooledPredictor, list[str]]:
            others = [fold for at, fold in folds.items() if at % _CLASSIFIERS != number]
            trained = _trained(data, stats, features, others)
            advance()
            return trained

        predictors, warnings = zip(*pool.map(train, range(_CLASSIFIERS)), strict=True)
        shared.append(data.engine.aggregate_by_node(data.labels, CountSigns()))
        reverses = data.labels.select("src", "dst", "sign") if directed else None
        models = []
        for at, (tables, programs) in enumerate(states):
            own = predictors[at % _CLASSIFIERS]
            own = own._replace(union=FeatureUnion.of(own.union.features, programs))
            models.append(
                Model(own, data.engine.join_nodes([*tables, *shared]), directed, reverses)
            )
    return OutOfFold(labels, models, warnings[0])


def _with_folds(count: int, key: int, labels: pa.Table) -> pa.Table:
    return labels.append_column(FOLD, from_numpy((count * row_draws(labels, key)).astype(np.int8)))


def _without(data: TrainingData, labels: Frame, features: list[Feature], fold: int) -> _NodeState:
    rest = replace(data, labels=labels.where(FOLD, "!=", fold).without(FOLD))
    vectors, programs = propagate(rest, features, k=0).finish()
    return _NodeState(
        [vectors, *node_tables(rest, [it for it in features if it.cross_fitted])], programs
    )


def _examples(
    labels: Frame,
    stats: GraphStats,
    states: list[_NodeState],
    shared: list[Frame],
    directed: bool,
    seed: int,
) -> dict[int, Fold]:
    """A sample of the labels, by fold, as the features of their own fold describe them."""
    drawn, bias = sample_by_sign(
        labels, "sign", stats, TRAINING_EXAMPLES, stream_key(seed, "examples")
    )
    drawn = drawn.sort_by([("src", "ascending"), ("dst", "ascending")])
    reverse = np.zeros(len(drawn), np.int8)
    if directed:
        turned = pa.table({"src": drawn["dst"], "dst": drawn["src"]})
        reverse = to_numpy(labels.select("src", "dst", "sign").lookup(turned)["sign"])
    folds = {}
    for number, rows in rows_by_key(to_numpy(drawn[FOLD])).items():
        own, (tables, programs) = take_rows(drawn, rows), states[number]
        fold = fold_of(own, to_numpy(own["sign"]), [*tables, *shared], programs, directed)
        folds[number] = fold._replace(pairs=fold.pairs._replace(reverse=reverse[rows]), bias=bias)
    return folds


def _trained(
    data: TrainingData, stats: GraphStats, features: list[Feature], folds: list[Fold]
) -> tuple[PooledPredictor, list[str]]:
    training = TrainingSet.of(data, features, folds)
    union, examples, _ = training
    classifier = training.train(stats, data.config, examples)
    background = Background.of(classifier, examples, np.ones(len(union.columns), np.bool_))
    warnings = fallback_warnings(classifier, stats, examples.sign)
    return PooledPredictor(union, classifier, background), warnings
