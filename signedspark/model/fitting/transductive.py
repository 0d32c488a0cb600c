"""The pooled model within a known graph, whose unlabelled edges it fills in.

The learning is transductive: features may read the unlabelled edges too, though never their signs.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from signedspark.engines.protocol import Engine
from signedspark.model.config import FitConfig
from signedspark.model.features.feature import KnownGraph, TrainingData
from signedspark.model.fitting.cross_fitting import cross_fit
from signedspark.model.fitting.driver_memory import collect_labels
from signedspark.model.model import ModelSection
from signedspark.tables.context import TIME, beside_own, context_of
from signedspark.tables.frame import Frame


class Scored(NamedTuple):
    """The unlabelled pairs with their scores, and what the fit reports."""

    pairs: Frame
    model: ModelSection
    warnings: list[str]


@dataclass
class TransductiveLearner:
    """For one graph, which may be fitted many times. What needs no label is computed once."""

    engine: Engine
    config: FitConfig
    node_table: Frame | None = None
    _graph: KnownGraph | None = field(default=None, init=False)

    def fit_predict(
        self,
        pairs: Frame,
        outside: Frame | None,
        count: int,
        *,
        quick: bool = False,
        labelled: Frame | None = None,
    ) -> Scored:
        """Fit to the ``count`` labels, on the pairs and ``outside`` them, and score the rest.

        The pairs are all of the graph's: ``src``, ``dst``, ``direction``, ``label`` (0 if there is
        none) and any time and attributes. Any further column is kept, and never read.
        ``labelled`` holds those that have a label, if that spares a pass over them all.
        """
        engine, context, edge = self.engine, context_of(pairs.columns), ("src", "dst", "direction")
        labelled = labelled or pairs.where("label", "!=", 0)
        parts = [labelled.select(*edge, *context, sign="label")]
        parts += [] if outside is None else [outside.select(*edge, sign="label")]
        labels = collect_labels(engine, engine.union(parts), count, self.config)
        if self._graph is None:
            self._graph = KnownGraph(engine, pairs.select(*edge, *[TIME] * (TIME in context)))
        config = replace(self.config, quick=quick)
        fitted = cross_fit(TrainingData(engine, config, labels, self.node_table, self._graph))

        for_scoring = {name: beside_own(name) for name in context}
        unlabelled = pairs.where("label", "==", 0).rename(for_scoring)
        model = fitted.model
        if model.predictor.reads_reverse:  # only a directed graph has reverse edges
            model = model._replace(edges=labels.select("src", "dst", "sign"))
        scored = model.predict_proba(engine, unlabelled, "direction")
        scored = scored.rename({renamed: name for name, renamed in for_scoring.items()})
        return Scored(scored, fitted.report, fitted.warnings)
