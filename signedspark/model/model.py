"""A fitted model: a table of nodes, and a small predictor for pairs of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypedDict, cast

import pyarrow as pa

from signedspark.engines.protocol import Engine
from signedspark.model.events.history import HistoryTables
from signedspark.model.events.log import EventLog
from signedspark.model.pooled import PooledPredictor
from signedspark.model.predictor import SCORES, Predictor, Scorer
from signedspark.progress import report_count, stage
from signedspark.tables.frame import Frame, Step


class Model(NamedTuple):
    """Its tables may be in memory or on Spark, and so may the pairs that it scores."""

    predictor: Predictor
    nodes: Frame  # id, then the columns that the predictor reads
    directed: bool = False
    edges: Frame | None = None  # the labels, if it reads reverse edges; or the pairs' histories

    @property
    def tables(self) -> dict[str, Frame]:
        """Those that are stored, by name."""
        name = "pairs" if self.predictor.history else "labels"
        return {"nodes": self.nodes} | ({} if self.edges is None else {name: self.edges})

    def predict_proba(self, engine: Engine, pairs: Frame, direction: str | None = None) -> Frame:
        """Add ``sign``, ``p_positive``, ``src_seen`` and ``dst_seen``, where the pairs are.

        Every pair has the model's direction, unless ``direction`` names a column of their own.
        """
        score = partial(Scorer.score, direction=direction)
        if not pairs.in_memory:
            return self._map(engine, pairs, score, SCORES)
        with stage("Scoring", pairs.count()) as advance:
            report_count(pairs.count(), "pair")
            on_threads = partial(score, threads=pa.cpu_count(), advance=advance)
            return self._map(engine, pairs, on_threads, SCORES)

    def features(self, engine: Engine, pairs: Frame, direction: str | None = None) -> Frame:
        """Add the numbers from which :meth:`predict_proba` predicts."""
        added = pa.schema(dict.fromkeys(self.predictor.columns, pa.float32()))
        return self._map(engine, pairs, partial(Scorer.features, direction=direction), added)

    def update(self, engine: Engine, events: EventLog) -> Model:
        """The model with these events added to its history. Its classifier stays as it is."""
        predictor, history = cast(PooledPredictor, self.predictor), self.predictor.history
        assert history is not None
        state = None if self.edges is None else HistoryTables(self.nodes, self.edges)
        later, (nodes, pairs) = history.update(engine, state, events)
        features = tuple(later if it is history else it for it in predictor.union.features)
        predictor = predictor._replace(union=predictor.union._replace(features=features))
        return Model(predictor, engine.join_nodes([self.nodes, nodes]), self.directed, pairs)

    def _map(
        self, engine: Engine, pairs: Frame, method: Callable[..., pa.Table], added: pa.Schema
    ) -> Frame:
        prepare = partial(_with_scorer, method, self.predictor, self.directed)
        return engine.map_pairs(pairs, prepare, added, *self.tables.values())


class ModelSection(TypedDict, total=False):
    """The report's ``model``, which the manual explains."""

    learner: str
    labels: int
    positive: int
    negative: int
    combiner: str
    examples: int
    threshold: float
    threshold_goal: str
    fitted_on: str
    directed: bool
    unseen_share: float
    leans_on: list[dict[str, Any]]
    time: str | int
    trained_until: float
    duplicates: str
    events: int
    updated_until: float
    features: list[str | int]
    attributes: list[str]


def newest_time(summary: ModelSection) -> float:
    """The time of the newest event that a model holds, or minus infinity if it has no times."""
    return summary.get("updated_until", summary.get("trained_until", -math.inf))


class Fitted(NamedTuple):
    """The result of a fit."""

    model: Model
    report: ModelSection
    warnings: list[str]


def _with_scorer(
    method: Callable[..., pa.Table], predictor: Predictor, directed: bool, *tables: pa.Table
) -> Step:
    return partial(method, Scorer(predictor, directed, *tables))
