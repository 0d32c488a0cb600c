"""The last step of a fit: train the classifier, drop the features it ignores, and report on it."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, cast

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.contributions import Background
from signedspark.model.classifier.examples import FEWEST_LABELS, FEWEST_OF_A_SIGN, Examples
from signedspark.model.classifier.importance import MOST_EXAMPLES, importances, leaks_sign
from signedspark.model.classifier.training import train_classifier
from signedspark.model.config import FitConfig, threshold_goal
from signedspark.model.features.attributes import Attribute
from signedspark.model.features.feature import Feature, TrainingData
from signedspark.model.features.union import FeatureUnion
from signedspark.model.fitting.examples import make_examples, target_encoded, with_scales
from signedspark.model.fitting.threshold import choose_threshold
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
    with ThreadPoolExecutor(1) as thread:
        training = thread.submit(_train, data, features, propagation, folds)
        nodes, programs = propagation.finish()
    predictor, report, warnings = training.result()

    kept = predictor.union.features
    if tables := node_tables(data, kept):
        nodes = data.engine.join_nodes([nodes, *tables])
    predictor = predictor._replace(union=FeatureUnion.of(kept, programs))
    return Fitted(Model(predictor, nodes), report, warnings)


class TrainingSet(NamedTuple):
    """The examples of some folds, and the features whose columns they have."""

    union: FeatureUnion
    examples: Examples
    unseen: float  # the share of the examples with an end that had no other label

    @classmethod
    def of(cls, data: TrainingData, features: list[Feature], folds: list[Fold]) -> TrainingSet:
        features = with_scales(features, folds)
        examples, unseen = make_examples(features, folds, data.graph is None, data.config.seed)
        return cls(FeatureUnion.of(target_encoded(features, folds), []), examples, unseen)

    @property
    def attributes(self) -> list[Attribute]:
        return [it for it in self.union.features if isinstance(it, Attribute)]

    def train(self, stats: GraphStats, config: FitConfig, examples: Examples) -> Classifier:
        """A classifier of these columns, from all the examples or some of them."""
        of_attributes = sum(len(it.columns) for it in self.attributes)
        return train_classifier(examples, self.union.columns, stats, config, of_attributes)


def node_tables(data: TrainingData, features: Sequence[Feature]) -> list[Frame]:
    """Fit some features. Each table comes once, however many of them share it."""
    return list({id(table): table for it in features for table in it.fit(data)}.values())


def _train(
    data: TrainingData, features: list[Feature], propagation: Propagation, folds: list[Fold]
) -> tuple[PooledPredictor, ModelSection, list[str]]:
    config, stats, training = data.config, propagation.stats, TrainingSet.of(data, features, folds)
    (union, examples, unseen), train = training, partial(training.train, stats, config)
    classifier = train(examples)
    goal = threshold_goal("--threshold", config.threshold)
    threshold, warnings = choose_threshold(goal, classifier, examples, train)

    importance = importances(classifier, examples, union.groups)
    useful = {group: rise for group, rise in importance.items() if rise >= _LEAST_IMPORTANCE}
    kept = [it for it in union.features if not it.optional or useful.keys() & it.columns.values()]
    read = {name for it in kept for name in it.columns}
    is_read = np.array([name in read for name in union.columns])
    classifier = classifier.restricted(is_read, examples.means)
    classifier = classifier._replace(threshold=threshold["threshold"])
    background = Background.of(classifier, examples, is_read)

    report = describe(classifier, stats, config) | threshold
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
    warnings += fallback_warnings(classifier, stats, examples.sign)
    warnings += _leaks(training.attributes, examples, union.columns)
    return PooledPredictor(FeatureUnion.of(kept, []), classifier, background), report, warnings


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
        "threshold_goal": str(config.threshold),
        "fitted_on": "driver",
    }


def fallback_warnings(classifier: Classifier, stats: GraphStats, signs: Array) -> list[str]:
    """A warning, if the examples, which have these signs, were too few for the full classifier."""
    negative = stats.labels - stats.positive
    if classifier.kind in ("full", "forward"):
        return []
    if classifier.kind == "few-labels":
        held_out = [int(np.count_nonzero(side)) for side in (signs > 0, signs < 0)]
        given = f"{stats.positive:,} positive and {negative:,} negative labels"
        if sum(held_out) < stats.labels:
            given += f" give {held_out[0]:,} and {held_out[1]:,} training examples, which"
        reason = (
            f"{given} are too few for the "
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


def _leaks(attributes: list[Attribute], examples: Examples, columns: Sequence[str]) -> list[str]:
    place, some = {name: at for at, name in enumerate(columns)}, examples.thinned(MOST_EXAMPLES)
    return [
        f"The {'attribute' if it.of_nodes else 'feature'} {it.title!r} alone all but gives the "
        "sign away. If it is known only once the sign is, as a rating's stars are, leave it "
        "out: the figures would not hold for new pairs."
        for it in attributes
        if leaks_sign(some, [place[name] for name in it.columns])
    ]
