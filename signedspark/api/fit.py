"""Learn a model that can score any pair."""

from __future__ import annotations

from typing import Any, Unpack

from signedspark.api.labels import as_sources, read_labels
from signedspark.api.learners import Learner, keeps_direction
from signedspark.api.options import Location, Options
from signedspark.api.plans import is_plan, load_plan
from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.engines.model_file import MODEL_FILE, model_text
from signedspark.engines.models import Fitted
from signedspark.engines.protocol import Table
from signedspark.progress import stage
from signedspark.scoring.settings import MAX_DRIVER_LABELS
from signedspark.tables.pairs import Pairs


def fit(
    edges: Any,
    *,
    out: Location | None = None,
    labels: Any = None,
    learner: str = "pooled",
    undirected: bool = False,
    threshold: str = "half",
    clusters: int | None = None,
    time_limit: float | None = None,
    max_driver_labels: int = MAX_DRIVER_LABELS,
    **options: Unpack[Options],
) -> Result:
    """Fit a model to the edges whose sign is known, for :func:`score` to use.

    The pooled model takes O((|V| + |E|) log |V|) time. With few labels, or labels of one sign, it
    falls back to something simpler and warns.

    Args:
        edges: the signed graph, or a plan from :func:`select` whose answers are in ``labels``.
        out: a folder for the model, which either engine can load.
        labels: answered queries or other signed rows to add; one source or a list.
        learner: ``pooled``, or one that learns a partition and ignores direction: ``clustering``,
            ``lp`` or ``spectral``.
        undirected: merge the two directions of each pair, and score both alike.
        threshold: call a pair positive from a probability of a ``half``, or from the one that is
            best for ``macro-f1`` or ``mcc`` on the training folds.
        clusters: 2 limits ``clustering`` to two sides.
        time_limit: seconds for ``clustering`` or ``lp``; half go to measuring the risk.
        max_driver_labels: with more labels than this, Spark fits on the executors.

    Returns:
        The table ``nodes``, and ``labels`` if the model looks up reverse edges.

    >>> import signedspark
    >>> network = signedspark.generate(nodes=100, edges=1000)
    >>> len(fit(network.edges).nodes)
    100
    """
    settings = Learner(learner, threshold, clusters, time_limit, max_driver_labels)
    sources = as_sources(labels)
    with Run("fit", out, options, inputs=[edges, *sources]) as run:
        directed = learner == "pooled" and not is_plan(edges) and keeps_direction(edges, undirected)
        known, counts = settings.labels(run, _signed_rows(run, edges, sources), directed)
        sections: dict[str, Any] = {}
        if learner == "pooled":
            model, account, warnings = settings.fit_pooled(run, known, directed)
        else:
            (model, account, warnings), sections = _fit_partition(settings, known, run.seed)
        run.warn(*warnings)
        report = {"graph": counts, "model": account | {"directed": directed}, **sections}
        tables = {"nodes": model.nodes} | ({} if model.labels is None else {"labels": model.labels})
        return run.finish(report, tables, files={MODEL_FILE: model_text(model)})


def _signed_rows(run: Run, edges: Any, sources: list[Any]) -> Table:
    if is_plan(edges):
        return read_labels(run, sources, load_plan(run, edges))
    if not sources:
        return run.read(edges, signs="required")
    return run.engine.stack([run.read(edges, signs="optional"), read_labels(run, sources)])


def _fit_partition(learner: Learner, pairs: Pairs, seed: int) -> tuple[Fitted, dict[str, Any]]:
    """The model, and the report's ``clustering`` and ``risk``, for which it is fitted again."""
    from signedspark.batch.learners import fit_partition, held_out_risk
    from signedspark.engines.local.partitions import partition_model

    problem = learner.name, pairs.graph, pairs.sign
    seconds = learner.time_limit and learner.time_limit / 2
    settings: dict[str, Any] = {"clusters": learner.clusters, "time_limit": seconds, "seed": seed}
    with stage("Fitting"):
        partition = fit_partition(*problem, **settings)
    with stage("Measuring the risk"):
        risk = held_out_risk(*problem, **settings)
    return partition_model(pairs, partition), {"clustering": partition.report, "risk": risk}
