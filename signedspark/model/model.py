"""A fitted model: a table of nodes, and a small predictor for pairs of them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypedDict, cast

import pyarrow as pa

from signedspark.engines.protocol import Engine
from signedspark.model.events.history import HistoryTables
from signedspark.model.events.latest import LATEST, LatestEvents
from signedspark.model.events.log import EventLog
from signedspark.model.pooled import PooledPredictor
from signedspark.model.predictor import SCORES, Predictor, Scorer
from signedspark.progress import report_count, stage
from signedspark.tables.context import TIME
from signedspark.tables.frame import Frame, Step

_OfScorer: TypeAlias = Callable[[Scorer], Callable[..., pa.Table]]
"""Makes a step, once the model's tables are in the memory of whichever process runs it."""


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
        return self.scored(engine, pairs, lambda it: partial(it.score, direction=direction), SCORES)

    def scored(self, engine: Engine, pairs: Frame, step: _OfScorer, added: pa.Schema) -> Frame:
        """Add columns by a variant of :meth:`Scorer.score`, on threads if the pairs are here."""
        if not pairs.in_memory:
            return self._map(engine, pairs, step, added)
        with stage("Scoring", pairs.count()) as advance:
            report_count(pairs.count(), "pair")
            threads = {"threads": pa.cpu_count(), "advance": advance}
            return self._map(engine, pairs, lambda it: partial(step(it), **threads), added)

    def features(self, engine: Engine, pairs: Frame, direction: str | None = None) -> Frame:
        """Add the numbers from which :meth:`predict_proba` predicts."""
        added = pa.schema(dict.fromkeys(self.predictor.columns, pa.float32()))
        return self._map(engine, pairs, lambda it: partial(it.features, direction=direction), added)

    def update(self, engine: Engine, events: EventLog) -> Model:
        """The model with these events added to its history. Its classifier stays as it is."""
        predictor, history = cast(PooledPredictor, self.predictor), self.predictor.history
        assert history is not None
        state = None if self.edges is None else HistoryTables(self.nodes, self.edges)
        later, (nodes, pairs) = history.update(engine, state, events)
        features = tuple(later if it is history else it for it in predictor.union.features)
        predictor = predictor._replace(union=predictor.union._replace(features=features))
        tables = [self.nodes, nodes]
        if state is None or LATEST in self.nodes.columns:  # they must go back to the first event
            tables.append(self._latest(engine, events))
        return Model(predictor, engine.join_nodes(tables), self.directed, pairs)

    def _latest(self, engine: Engine, events: EventLog) -> Frame:
        aggregation = LatestEvents(self.directed)
        new = engine.aggregate_by_node(
            events.frame.select("src", "dst", "weight", TIME), aggregation
        )
        if LATEST not in self.nodes.columns:
            return new
        return engine.aggregate_by_node(
            engine.union([self.nodes.select("id", LATEST), new]), aggregation
        )

    def _map(self, engine: Engine, pairs: Frame, step: _OfScorer, added: pa.Schema) -> Frame:
        prepare = partial(_with_scorer, step, self.predictor, self.directed)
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
    threshold_reached: bool
    held_out_precision: float
    held_out_recall: float
    fitted_on: str
    directed: bool
    unseen_share: float
    leans_on: list[dict[str, Any]]
    time: str | int
    times_are_dates: bool
    trained_until: float
    duplicates: str
    events: int
    updated_until: float
    features: list[str | int]
    attributes: list[str]
    reading: dict[str, Any]


OF_THRESHOLD = ("threshold_reached", "held_out_precision", "held_out_recall")
"""The figures that hold only for the threshold of the fit."""


def newest_time(summary: ModelSection) -> float:
    """The time of the newest event that a model holds, or minus infinity if it has no times."""
    return summary.get("updated_until", summary.get("trained_until", -math.inf))


class Fitted(NamedTuple):
    """The result of a fit."""

    model: Model
    report: ModelSection
    warnings: list[str]


def _with_scorer(step: _OfScorer, predictor: Predictor, directed: bool, *tables: pa.Table) -> Step:
    return step(Scorer(predictor, directed, *tables))
