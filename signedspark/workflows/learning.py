"""From signed rows to labels, and on to a model."""

from __future__ import annotations

from signedspark.batch.settings import check_learner
from signedspark.engines.protocol import Cleaning
from signedspark.errors import InputError
from signedspark.models.lesson import Lesson
from signedspark.models.model import Fitted
from signedspark.options.methods import CLUSTERS, LEARNER, MAX_DRIVER_LABELS, THRESHOLD, TIME_LIMIT
from signedspark.tables.counts import Counts
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.workflows.planning import clean_graph
from signedspark.workflows.run import Run


def check_learning(run: Run) -> None:
    """An option that the learner would ignore is refused."""
    options = run.options
    if options[LEARNER] != "pooled":
        check_learner(options[LEARNER], options[CLUSTERS], options[TIME_LIMIT])
        options.refuse([THRESHOLD], "applies only to --learner pooled")
    elif options[CLUSTERS] is not None or options[TIME_LIMIT] is not None:
        raise InputError(
            "--clusters and --time-limit do not apply to the pooled model; leave them out, "
            "or use --learner clustering"
        )


def known_labels(run: Run, rows: Frame, directed: bool) -> tuple[Frame, Counts]:
    """The pairs of known sign, where the learner is going to work on them."""
    graph = clean_graph(run, rows, Cleaning(known_only=True, directed=directed))
    learner = run.options[LEARNER]
    if learner != "pooled":
        refusal = f"--learner {learner} runs on the driver; use --learner pooled"
        return ArrowFrame(graph.edges().collect(refusal)), graph.counts
    most = run.options[MAX_DRIVER_LABELS]
    return run.engine.gather(graph.edges(), graph.counts["edges"], most), graph.counts


def fit_model(run: Run, labels: Frame, directed: bool) -> Fitted:
    """The pooled model of :func:`known_labels`, with the labels if it looks up reverse edges."""
    given = labels if directed else labels.zeroed("direction")
    fitted = run.engine.fit(given, Lesson(run.options[THRESHOLD], run.seed))
    kept = directed and fitted.model.rule.reads_reverse
    table = labels.select("src", "dst", "sign") if kept else None
    return fitted._replace(model=fitted.model._replace(directed=directed, labels=table))
