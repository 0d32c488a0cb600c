"""The last step of a fit: train the classifier, drop the features it ignores, and report on it."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import cast

import numpy as np

from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.examples import FEWEST_LABELS, FEWEST_OF_A_SIGN, Examples
from signedspark.model.classifier.importance import importances, leaks_sign
from signedspark.model.classifier.thresholds import best_threshold
from signedspark.model.classifier.training import train_classifier
from signedspark.model.config import FitConfig
from signedspark.model.features.attributes import Attribute
from signedspark.model.features.feature import Feature, TrainingData
from signedspark.model.features.union import FeatureUnion
from signedspark.model.fitting.examples import make_examples, target_encoded, with_scales
from signedspark.model.model import Fitted, Model, ModelSection
from signedspark.model.pooled import PooledPredictor
from signedspark.model.propagation.held_out import Fold, Propagation
from signedspark.model.propagation.labels import GraphStats
from signedspark.tables.frame import Frame

_LEAST_IMPORTANCE = 0.001
"""An optional feature is dropped if the log loss rises by less than this share without it."""


def train_model(
    data: TrainingData, features: list[Feature], propagation: Propagation, folds: list[Fold]
) -> Fitted:
    """The classifier trains on a thread while the vertex programs run on all the labels."""
    features = with_scales(features, folds)
    with ThreadPoolExecutor(1) as thread:
        training = thread.submit(_train, data, features, propagation, folds)
        nodes, programs = propagation.finish()
    classifier, kept, report, warnings = training.result()

    union = FeatureUnion.of(kept, programs)
    if tables := node_tables(data, kept):
        nodes = data.engine.join_nodes([nodes, *tables])
    return Fitted(Model(PooledPredictor(union, classifier), nodes), report, warnings)


def node_tables(data: TrainingData, features: Sequence[Feature]) -> list[Frame]:
    """Fit some features. Each table comes once, however many of them share it."""
    return list({id(table): table for it in features for table in it.fit(data)}.values())


def _train(
    data: TrainingData, features: list[Feature], propagation: Propagation, folds: list[Fold]
) -> tuple[Classifier, list[Feature], ModelSection, list[str]]:
    config, stats = data.config, propagation.stats
    examples, unseen = make_examples(features, folds, data.graph is None, config.seed)
    features = target_encoded(features, folds)
    union = FeatureUnion.of(features, propagation.programs)
    attributes = [it for it in features if isinstance(it, Attribute)]
    of_attributes = sum(len(it.columns) for it in attributes)
    classifier = train_classifier(examples, union.columns, stats, config, of_attributes)

    importance = importances(classifier, examples, union.groups)
    useful = {group: rise for group, rise in importance.items() if rise >= _LEAST_IMPORTANCE}
    kept = [it for it in features if not it.optional or useful.keys() & it.columns.values()]
    is_read = np.isin(union.columns, [name for it in kept for name in it.columns])
    classifier = classifier.restricted(is_read, examples.features.mean(axis=0, dtype=np.float64))
    if config.threshold != "half" and classifier.kind != "constant":
        p_positive = classifier.predict_proba(examples.features[:, is_read])
        threshold = best_threshold(p_positive, examples.sign > 0, config.threshold)
        classifier = classifier._replace(threshold=threshold)

    report = describe(classifier, stats, config)
    report["examples"], report["fitted_on"] = len(examples.sign), propagation.place
    report["unseen_share"] = unseen
    report["leans_on"] = [
        {"signal": group.name, "title": group.title, "loss": rise} for group, rise in useful.items()
    ]
    # Scoring finds these columns again by the user's names.
    named = {
        "time": config.time,
        "features": [*config.features],
        "attributes": [*config.attributes],
    }
    report |= cast(ModelSection, {key: it for key, it in named.items() if it not in (None, [])})
    warnings = [*_unmatched(attributes, folds), *fallback_warnings(classifier, stats)]
    return classifier, kept, report, warnings + _leaks(attributes, examples, union.columns)


def describe(classifier: Classifier, stats: GraphStats, config: FitConfig) -> ModelSection:
    """The part of the report's ``model`` section that even a model of no labels has."""
    return {
        "learner": "pooled",
        "labels": stats.labels,
        "positive": stats.positive,
        "negative": stats.labels - stats.positive,
        "combiner": classifier.kind,
        "examples": 0,
        "threshold": classifier.threshold,
        "threshold_goal": config.threshold,
        "fitted_on": "driver",
    }


def fallback_warnings(classifier: Classifier, stats: GraphStats) -> list[str]:
    """A warning, if the labels were too few for the full classifier."""
    negative = stats.labels - stats.positive
    if classifier.kind in ("full", "forward"):
        return []
    if classifier.kind == "few-labels":
        reason = (
            f"{stats.positive:,} positive and {negative:,} negative labels are too few for the "
            f"full model, which learns from at least {FEWEST_LABELS} with {FEWEST_OF_A_SIGN} of "
            "each sign; a small logistic regression stands in, so p_positive is rough."
        )
    elif classifier.kind == "few-cycles":
        reason = (
            "The labelled edges form almost no cycles, so they cannot show how balanced the graph "
            "is; a small logistic regression stands in, and p_positive is rough. Label more edges."
        )
    elif stats.labels:
        reason = (
            f"Every label is {'negative' if negative else 'positive'}, so every pair gets that "
            f"sign and a p_positive of {stats.base_rate:.6g}; label edges of the other sign too."
        )
    else:
        reason = "No edge has a label, so every pair gets a p_positive of 0.5."
    return [reason]


def _unmatched(attributes: list[Attribute], folds: list[Fold]) -> list[str]:
    columns = [fold.nodes[it.column] for it in attributes if it.of_nodes for fold in folds]
    if not columns or any(column.null_count < len(column) for column in columns):
        return []
    return [
        "The table of nodes has no attribute of any node that the model learns from; check that "
        "its ids are written as those of the edges are."
    ]


def _leaks(attributes: list[Attribute], examples: Examples, columns: Sequence[str]) -> list[str]:
    return [
        f"The {'attribute' if it.of_nodes else 'feature'} {it.title!r} alone all but gives the "
        "sign away. If it is known only once the sign is, as a rating's stars are, leave it "
        "out: the figures would not hold for new pairs."
        for it in attributes
        if leaks_sign(examples, np.isin(columns, list(it.columns)))
    ]
