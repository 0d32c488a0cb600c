"""The pooled model within a known graph, whose unlabelled edges it fills in."""

from __future__ import annotations

from functools import cached_property

from signedspark.api.inputs.graphs import RunContext
from signedspark.api.inputs.stored import Plan
from signedspark.api.options.methods import MAX_DRIVER_LABELS
from signedspark.api.run import Run
from signedspark.model.features.feature import Facet
from signedspark.model.features.neighbour_lists import Clock, Nearby
from signedspark.model.features.shape import SHAPE, Traits
from signedspark.model.fitting.cross_fitting import Fitting
from signedspark.model.propagation.labels import GraphStats
from signedspark.model.summaries import ShapeSummary
from signedspark.report.sections import ModelSection
from signedspark.tables.context import TIME, beside_own, context_of
from signedspark.tables.frame import Frame


class Pool:
    """One graph, which may be labelled again and again. What needs no label is worked out once.

    ``plan`` is where the graph came from, if it was not read by this run.
    """

    def __init__(self, run: Run, plan: Plan | None = None) -> None:
        self._run, self._plan = run, plan
        self._shape: Frame | None = None

    def score(
        self, pairs: Frame, outside: Frame | None, count: int, *, quick: bool = False
    ) -> tuple[Frame, ModelSection]:
        """Fit to the ``count`` labels, on the pairs and outside them, and score the other pairs.

        The pairs are all of the graph's: ``src``, ``dst``, ``direction``, ``label`` and their
        context columns. Any further column is kept, and never read.
        """
        engine, context = self._run.engine, context_of(pairs.columns)
        parts = [pairs.where("label").select("src", "dst", "direction", *context, sign="label")]
        parts += (
            [] if outside is None else [outside.select("src", "dst", "direction", sign="label")]
        )
        labels = engine.gather(engine.stack(parts), count, self._run.options[MAX_DRIVER_LABELS])
        clock = Clock.of(labels.sample(TIME)) if TIME in context else None

        def facets(stats: GraphStats) -> list[Facet]:
            timed = [] if clock is None else [Nearby(*clock, stats.base_rate, TIME)]
            return [Traits(SHAPE), *timed]

        fitting = Fitting(self._run, labels, self._context, self._run.seed, quick)
        model, report, warnings = fitting.on_folds([self._shape_of(pairs)], facets, clock)
        self._run.warn(*warnings)
        coded = {name: beside_own(name) for name in context}
        scored = engine.score(model, pairs.where("label", zero=True).rename(coded), "direction")
        return scored.rename({beside: name for name, beside in coded.items()}), report

    @cached_property
    def _context(self) -> RunContext:
        return RunContext.of(self._run, self._plan)

    def _shape_of(self, pairs: Frame) -> Frame:
        if self._shape is None:
            engine, timed = self._run.engine, [TIME] * (TIME in pairs.columns)
            bare = pairs.select("src", "dst", "direction", *timed)
            self._shape = engine.join_nodes([engine.by_node(bare, ShapeSummary())])
        return self._shape
