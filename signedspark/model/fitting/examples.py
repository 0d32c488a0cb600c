"""From folds to the classifier's examples, with target encoding and node dropout."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import NONE, Array
from signedspark.graph.hashing import stream_key
from signedspark.model.classifier.examples import Examples
from signedspark.model.events.history import HISTORY, seen_ends, without_ends
from signedspark.model.features.attributes import Attribute, AttributeValues
from signedspark.model.features.feature import Feature
from signedspark.model.features.union import FeatureUnion
from signedspark.model.node_table import NodeTable
from signedspark.model.propagation.held_out import Fold
from signedspark.model.propagation.program import signal_names
from signedspark.tables.buffers import to_numpy
from signedspark.tables.ids import encode, take_rows

_FEWEST_PARTS = 5  # for cross fitting the target encoding
_FEW_UNSEEN = 0.25
"""If a smaller share of a fold's examples has an unseen end, node dropout adds more."""
_DROPPED_NODES, _DROPOUT_EVERY = 0.7, 3
"""Node dropout repeats every third example, with this share of the nodes treated as unseen."""


def make_examples(
    features: Sequence[Feature], folds: Sequence[Fold], dropout: bool, seed: int
) -> tuple[Examples, float]:
    """The classifier's rows, and the share of them that have an unseen end.

    ``dropout`` teaches it to rely on attributes where a node has no labels.
    """
    random = np.random.default_rng(stream_key(seed, "strangers"))
    attributes = [it for it in features if isinstance(it, Attribute)]
    kept = [name for it in attributes for name in it.node_columns]
    parts, unseen = [], 0
    for fold, others in _with_others(folds) if attributes else [(it, []) for it in folds]:
        union, versions = FeatureUnion.of(target_encoded(features, others), fold.programs), [fold]
        if dropout and attributes and _count_unseen(fold) < _FEW_UNSEEN * len(fold.sign):
            versions.append(_with_node_dropout(fold, kept, random))
        for it in versions:
            matrix = union.transform(union.prepare(it.nodes), it.pairs, it.context)
            parts.append(Examples(matrix, it.sign, it.quantile))
            unseen += _count_unseen(it)
    matrices, signs, quantiles, _ = zip(*parts, strict=True)
    quantile = None if quantiles[0] is None else np.concatenate(quantiles)
    examples = Examples(np.concatenate(matrices), np.concatenate(signs), quantile, folds[0].bias)
    return examples, round(unseen / max(1, len(examples.sign)), 4)


def with_scales(features: Sequence[Feature], folds: Sequence[Fold]) -> list[Feature]:
    """Give each attribute the scale of its values at the examples, or at their distinct nodes."""
    if not any(isinstance(it, Attribute) for it in features):
        return list(features)
    nodes = pa.concat_tables(fold.nodes for fold in folds)
    first = np.unique(encode(nodes["id"])[1], return_index=True)[1]

    def seen(attribute: Attribute) -> Array:
        if attribute.of_nodes:
            return to_numpy(nodes[attribute.column], null=np.nan)[first]
        return np.concatenate([fold.context[attribute.column] for fold in folds])

    return [it.with_scales(seen(it)) if isinstance(it, Attribute) else it for it in features]


def target_encoded(features: Sequence[Feature], folds: Sequence[Fold]) -> list[Feature]:
    """Give each attribute the share of positive signs of each of its values in these folds."""

    def encoded(attribute: Attribute) -> Attribute:
        columns = zip(*(_values_at(fold, attribute) for fold in folds), strict=True)
        return attribute.encoded(AttributeValues(*map(np.concatenate, columns)))

    return [encoded(it) if folds and isinstance(it, Attribute) else it for it in features]


def _with_others(folds: Sequence[Fold]) -> Iterator[tuple[Fold, list[Fold]]]:
    """Each fold, and the examples that may encode it: never its own, nor any later in time."""
    if folds[0].quantile is None and len(folds) < _FEWEST_PARTS:
        parts = [slice(first, None, _FEWEST_PARTS) for first in range(_FEWEST_PARTS)]
        folds = [fold.take(part) for fold in folds for part in parts]
    for fold in folds:
        others = [it for it in folds if it is not fold]
        if fold.quantile is not None:
            others = [
                it.take(it.quantile < fold.quantile.min())
                for it in others
                if it.quantile is not None
            ]
        yield fold, others


def _values_at(fold: Fold, attribute: Attribute) -> AttributeValues:
    src, dst, direction, _ = fold.pairs
    if not attribute.of_nodes:
        value = fold.context[attribute.column]
        return AttributeValues(value, value, direction == 0, fold.sign)
    value = NodeTable(fold.nodes).numbers(attribute.column)
    giver, receiver = np.where(direction < 0, (dst, src), (src, dst))
    return AttributeValues(value[giver], value[receiver], direction == 0, fold.sign)


def _count_unseen(fold: Fold) -> int:
    """How many of the examples have an end that had no other label."""
    if HISTORY in fold.context:
        return int(np.count_nonzero(~np.logical_and(*seen_ends(fold.context[HISTORY]))))
    vectors = NodeTable(fold.nodes, signal_names(fold.programs)).all_signals
    is_seen = np.count_nonzero(vectors.bits, axis=1) > 0
    return int(np.count_nonzero(~(is_seen[fold.pairs.src] & is_seen[fold.pairs.dst])))


def _with_node_dropout(fold: Fold, kept: list[str], random: np.random.Generator) -> Fold:
    """Some of the examples again, as if most nodes were new and had only the ``kept`` columns."""
    some, nodes = fold.take(slice(None, None, _DROPOUT_EVERY)), fold.nodes
    is_new = random.random(len(nodes)) < _DROPPED_NODES
    blanked = take_rows(nodes, np.where(is_new, NONE, np.arange(len(nodes))))
    columns = {it: (nodes if it in kept else blanked)[it] for it in nodes.column_names}
    new_src, new_dst, context = is_new[some.pairs.src], is_new[some.pairs.dst], dict(some.context)
    if HISTORY in context:
        context[HISTORY] = without_ends(context[HISTORY], new_src, new_dst)
    pairs = some.pairs._replace(reverse=some.pairs.reverse * ~(new_src | new_dst))
    return some._replace(pairs=pairs, nodes=pa.table(columns), context=context)
