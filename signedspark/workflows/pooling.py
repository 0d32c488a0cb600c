"""The pooled model within a known graph, whose unlabelled edges it fills in."""

from __future__ import annotations

from signedspark.models.lesson import Lesson
from signedspark.options.methods import MAX_DRIVER_LABELS, THRESHOLD
from signedspark.report.sections import ModelSection
from signedspark.tables.frame import Frame
from signedspark.workflows.products import Plan
from signedspark.workflows.run import Run


class Pool:
    """One graph, which may be labelled again and again. What needs no label is worked out once.

    ``plan`` is where the graph came from, if it was not read by this run.
    """

    def __init__(self, run: Run, plan: Plan | None = None) -> None:
        self._run, self._plan = run, plan

    def score(
        self, pairs: Frame, outside: Frame | None, count: int, *, quick: bool = False
    ) -> tuple[Frame, ModelSection]:
        """Fit to the ``count`` labels, on the pairs and outside them, and score the other pairs.

        The pairs are all of the graph's: ``src``, ``dst``, ``direction``, ``label`` and their
        context columns. Any further column is kept, and never read.
        """
        run = self._run
        parts = [pairs.where("label"), *([] if outside is None else [outside])]
        labels = run.engine.stack(
            [it.select("src", "dst", "direction", sign="label") for it in parts]
        )
        labels = run.engine.gather(labels, count, run.options[MAX_DRIVER_LABELS])
        fitted = run.engine.fit(labels, Lesson(run.options[THRESHOLD], run.seed, quick))
        run.warn(*fitted.warnings)
        unlabelled = pairs.where("label", zero=True)
        return run.engine.score(fitted.model, unlabelled, "direction"), fitted.report
