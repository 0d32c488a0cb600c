"""From exercises to a combiner, the facets that are worth reading, and an account of both."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.hashing import stream_key
from signedspark.model.classifier import importance as reliance
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.thresholds import best_threshold
from signedspark.model.classifier.training import (
    FEWEST_LABELS,
    FEWEST_OF_A_SIGN,
    Examples,
    constant_combiner,
    train_combiner,
)
from signedspark.model.features import embedding
from signedspark.model.features.attributes import Attribute
from signedspark.model.features.feature import Facet
from signedspark.model.features.union import Lens
from signedspark.model.fitting.folds import Fold, each_with_attributes, taught
from signedspark.model.model import Fitted, Model
from signedspark.model.pooled import PooledPredictor
from signedspark.model.propagation.labels import GraphStats
from signedspark.report.sections import ModelSection
from signedspark.tables.frame import ArrowFrame

_WORTH_READING = 0.001
"""A facet is left out of the model if the examples' log loss rises by less than this share."""
_FEW_UNSEEN = 0.25
"""Where a smaller share of the examples has an unseen end, newcomers are made up."""


class Taught(NamedTuple):
    combiner: Classifier
    facets: tuple[Facet, ...]
    report: ModelSection
    warnings: list[str]


class Teacher(NamedTuple):
    facets: Sequence[Facet] = ()
    attributes: Sequence[Attribute] = ()
    for_newcomers: bool = False  # the pairs to come may have ends that are known only by attributes
    threshold: str = "half"
    seed: int = 0
    quick: bool = False

    def teach(self, exercises: Sequence[Fold], stats: GraphStats) -> Taught:
        examples, unseen = self.examples(exercises)
        facets = (*self.facets, *taught(self.attributes, exercises))
        topics = _topics(facets)
        of_attributes = sum(len(it.topics) for it in self.attributes)
        combiner = train_combiner(examples, stats, self.seed, self.quick, of_attributes)

        losses = reliance.losses(combiner, examples, topics)
        idle = [
            it for it in self.facets if max(losses[t] for t in it.topics.values()) < _WORTH_READING
        ]
        facets = tuple(it for it in facets if not any(it is other for other in idle))
        is_read = np.isin(topics, _topics(facets))
        combiner = combiner.reading(is_read, examples.features.mean(axis=0, dtype=np.float64))
        if self.threshold != "half" and combiner.kind != "constant":
            chances = combiner.chances(examples.features[:, is_read])
            cut = best_threshold(chances, examples.sign > 0, self.threshold)
            combiner = combiner._replace(threshold=cut)

        report = _account(combiner, stats, self.threshold)
        report["examples"], report["unseen_share"] = len(examples.sign), unseen
        report["leans_on"] = [
            {"signal": topic, "loss": loss}
            for topic, loss in losses.items()
            if loss >= _WORTH_READING
        ]
        warnings = [*_fallback(combiner, stats), *self._giveaways(examples, topics)]
        return Taught(combiner, facets, report, warnings)

    def examples(self, exercises: Sequence[Fold]) -> tuple[Examples, float]:
        """The combiner's rows, and the share of them that have an unseen end."""
        random = np.random.default_rng(stream_key(self.seed, "strangers"))
        kept = [name for it in self.attributes for name in it.columns]
        parts, unseen = [], 0
        for exercise, attributes in each_with_attributes(exercises, self.attributes):
            versions = [exercise]
            can_know_newcomers = self.for_newcomers and bool(attributes)
            if can_know_newcomers and exercise.with_unseen_end() < _FEW_UNSEEN * len(exercise.sign):
                versions.append(exercise.among_strangers(kept, random))
            parts += [it.examples([*self.facets, *attributes]) for it in versions]
            unseen += sum(it.with_unseen_end() for it in versions)
        features, signs, eras = zip(*parts, strict=True)
        era = None if eras[0] is None else np.concatenate(eras)
        examples = Examples(np.concatenate(features), np.concatenate(signs), era)
        return examples, round(unseen / max(1, len(examples.sign)), 4)

    def _giveaways(self, examples: Examples, topics: list[str]) -> list[str]:
        return [
            f"The {'attribute' if it.of_nodes else 'feature'} {it.name!r} alone all but gives the "
            "sign away. If it is known only once the sign is, as a rating's stars are, leave it "
            "out: the figures would not hold for new pairs."
            for it in self.attributes
            if reliance.gives_away(examples, np.isin(topics, list(it.topics.values())))
        ]


def untaught(id_type: pa.DataType, goal: str) -> Fitted:
    """The model of no labels, which gives every pair a half."""
    stats, lens = GraphStats(0, 0, 0), Lens(np.zeros(len(embedding.COLUMNS), np.float32))
    combiner = constant_combiner(stats, len(lens.topics))
    nodes = pa.schema([("id", id_type), ("signals", pa.binary())]).empty_table()
    model = Model(PooledPredictor(combiner, lens), ArrowFrame(nodes))
    return Fitted(model, _account(combiner, stats, goal), _fallback(combiner, stats))


def _account(combiner: Classifier, stats: GraphStats, goal: str) -> ModelSection:
    """The report's ``model`` section."""
    return {
        "learner": "pooled",
        "labels": stats.labels,
        "positive": stats.positive,
        "negative": stats.labels - stats.positive,
        "combiner": combiner.kind,
        "examples": 0,
        "threshold": combiner.threshold,
        "threshold_goal": goal,
        "fitted_on": "driver",
    }


def _fallback(combiner: Classifier, stats: GraphStats) -> list[str]:
    """A warning, if the labels could not bear the full model."""
    negative = stats.labels - stats.positive
    if combiner.kind in ("full", "forward"):
        return []
    if combiner.kind == "few-labels":
        reason = (
            f"{stats.positive:,} positive and {negative:,} negative labels are too few for the "
            f"full model, which learns from at least {FEWEST_LABELS} with {FEWEST_OF_A_SIGN} of "
            "each sign; a small logistic regression stands in, so p_positive is rough."
        )
    elif combiner.kind == "few-cycles":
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


def _topics(facets: Sequence[Facet]) -> list[str]:
    return list(Lens(np.empty(0), tuple(facets)).topics.values())
