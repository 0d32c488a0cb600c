"""Cross fitting: the examples of each fold are described by features computed on the other folds.

The classifier thus learns from pairs that look like those it will score, whose own signs are
unknown. The model then keeps the features that are computed from all the labels.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.model.classifier.training import constant_classifier
from signedspark.model.features.direction import Direction
from signedspark.model.features.embedding import Embedding
from signedspark.model.features.feature import Feature, TrainingData
from signedspark.model.features.registry import features_for
from signedspark.model.features.reputation import Reputation
from signedspark.model.features.sides import Sides
from signedspark.model.features.union import FeatureUnion
from signedspark.model.fitting.training import describe, fallback_warnings, node_tables, train_model
from signedspark.model.model import Fitted, Model
from signedspark.model.node_table import SIGNALS, Ends
from signedspark.model.pooled import PooledPredictor
from signedspark.model.propagation.held_out import Fold, Propagation
from signedspark.model.propagation.in_memory import propagate_in_memory
from signedspark.model.propagation.labels import FOLDS, RARE_EXAMPLES, GraphStats
from signedspark.model.propagation.partitioned.driver import propagate_partitioned
from signedspark.model.propagation.program import Programs, VertexProgram
from signedspark.progress import report_count, stage
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import context_of
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import encode, id_table, take_rows

_LABEL_COLUMNS = ("src", "dst", "sign", "direction")


def cross_fit(data: TrainingData) -> Fitted:
    """Fit on random folds of the labels."""
    if not data.labels.count():
        return _without_labels(data)
    with stage("Fitting"):
        report_count(data.labels.count(), "label")
        features = features_for(data)
        propagation = propagate(data, features, FOLDS // 2 if data.config.quick else FOLDS)
        features = those_that_ran(features, propagation)
        bias = propagation.stats.rare_sign * math.log(propagation.stats.oversampling)
        folds = _with_context(data, [fold._replace(bias=bias) for fold in propagation.folds])
        folds = _with_node_columns(data, features, folds)
        return train_model(data, features, propagation, folds)


def propagate(data: TrainingData, features: Sequence[object], k: int) -> Propagation:
    """Run the vertex programs among some features, on the driver if the labels are there.

    ``k`` is that of k-fold cross fitting, or 0 to run on all the labels only.
    """
    programs = [it for it in features if isinstance(it, VertexProgram)]
    labels, seed = data.labels.select(*_LABEL_COLUMNS), data.config.seed
    if not labels.count():
        nodes = ArrowFrame(
            pa.schema({"id": labels.type_of("src"), SIGNALS: pa.binary()}).empty_table()
        )
        return Propagation(GraphStats(0, 0, 0), programs, [], lambda: (nodes, programs), "driver")
    if labels.in_memory:
        return propagate_in_memory(labels.collect(), programs, k, seed)
    return propagate_partitioned(data.engine, labels, programs, k, seed)


def those_that_ran(features: Sequence[Feature], propagation: Propagation) -> list[Feature]:
    """The features, without any vertex program that did not suit the graph."""
    return [
        it for it in features if not isinstance(it, VertexProgram) or it in propagation.programs
    ]


def rows_of(tables: Sequence[Frame], nodes: pa.Table) -> pa.Table:
    """Add every column of some tables of nodes to a table that has ``id``."""
    for table in tables:
        found = table.lookup(nodes.select(["id"]))
        for name in found.column_names[1:]:
            nodes = nodes.append_column(name, found[name])
    return nodes


def context_arrays(labels: pa.Table) -> dict[str, Array]:
    """The labels' times and attributes."""
    return {name: to_numpy(labels[name], null=np.nan) for name in context_of(labels.column_names)}


def sample_by_sign(
    rows: Frame, column: str, stats: GraphStats, most: int, key: int
) -> tuple[pa.Table, float]:
    """About the ``most`` of some rows, whose ``column`` has their signs, and the sample's bias.

    A rare sign is oversampled. The bias is what that adds to the log-odds of a positive one.
    """
    rare = min(stats.positive, stats.labels - stats.positive)
    if rows.count() <= most or rare * most / rows.count() >= RARE_EXAMPLES:
        return rows.sample(most, key), 0.0
    sides = rows.where(column, ">=", 0), rows.where(column, "<", 0)
    sizes = (RARE_EXAMPLES, most) if stats.rare_sign > 0 else (most, RARE_EXAMPLES)
    wanted = list(zip(sides, sizes, strict=True))
    positive, negative = (size / max(size, side.count()) for side, size in wanted)
    return pa.concat_tables(it.sample(size, key) for it, size in wanted), math.log(
        positive / negative
    )


def fold_of(
    examples: pa.Table, sign: Array, tables: Sequence[Frame], programs: Programs, directed: bool
) -> Fold:
    """Some pairs, with their ends' rows in tables of nodes that were computed without them."""
    ids, src, dst = encode(examples["src"], examples["dst"])
    pairs = Ends(src, dst, np.full(len(src), directed, np.int8), np.zeros(len(src), np.int8))
    return Fold(pairs, sign, rows_of(tables, id_table(ids)), programs, context_arrays(examples))


def _with_context(data: TrainingData, folds: list[Fold]) -> list[Fold]:
    if not context_of(data.labels.columns):
        return folds
    context = context_arrays(data.labels.lookup(pa.concat_tables(it.ends() for it in folds)))
    cuts = pairwise(np.cumsum([0, *(len(fold.sign) for fold in folds)]))
    return [
        fold._replace(context={name: column[first:last] for name, column in context.items()})
        for fold, (first, last) in zip(folds, cuts, strict=True)
    ]


def _with_node_columns(
    data: TrainingData, features: list[Feature], folds: list[Fold]
) -> list[Fold]:
    """Tables that are the same for every fold are searched only once."""
    ids, *places = encode(*(fold.nodes["id"] for fold in folds))
    shared = rows_of(
        node_tables(data, [it for it in features if not it.cross_fitted]), id_table(ids)
    )
    refitted = [it for it in features if it.cross_fitted and it.node_columns]

    def completed(fold: Fold, place: Array) -> Fold:
        nodes = take_rows(shared, place).add_column(1, SIGNALS, fold.nodes[SIGNALS])
        if refitted:
            nodes = rows_of(node_tables(_without(data, fold), refitted), nodes)
        return fold._replace(nodes=nodes)

    return list(map(completed, folds, places))


def _without(data: TrainingData, fold: Fold) -> TrainingData:
    hidden = fold.ends().append_column("hidden", from_numpy(np.ones(len(fold.sign), np.int8)))
    marked = data.engine.join(data.labels, ArrowFrame(hidden), ["src", "dst"], fill=True)
    return replace(data, labels=marked.where("hidden", "==", 0).without("hidden"))


def _without_labels(data: TrainingData) -> Fitted:
    """A model that gives every pair p = 0.5."""
    features = [Reputation(), Sides(), Direction(), Embedding()]
    propagation = propagate(data, features, 0)
    (nodes, programs), stats = propagation.finish(), propagation.stats
    union = FeatureUnion.of(features, programs)
    classifier = constant_classifier(stats, len(union.columns))
    report = describe(classifier, stats, data.config)
    warnings = fallback_warnings(classifier, stats, np.empty(0))
    return Fitted(Model(PooledPredictor(union, classifier), nodes), report, warnings)
