"""Both phases on a signed graph, or a random split of it, with the mistakes counted."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Unpack

from signedspark.active.settings import MAX_CHUNK_EDGES, Settings
from signedspark.api.decoders import Decoder
from signedspark.api.options import Location, Options
from signedspark.api.planning import plan_settings, read_graph, within_budget
from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.engines.protocol import CleanGraph, Table
from signedspark.engines.tasks import PLAN_COLUMNS, CoverTask
from signedspark.errors import InputError
from signedspark.report.mistakes import count_mistakes
from signedspark.report.plans import describe_plan
from signedspark.scoring.settings import MAX_DRIVER_LABELS
from signedspark.tables.buffers import to_arrays


def evaluate(
    edges: Any,
    *,
    out: Location | None = None,
    algorithm: str = "cccc",
    rho: float | Sequence[float] | None = None,
    budget: float | None = None,
    tree: str | None = None,
    randomized: bool = False,
    max_chunk_edges: int = MAX_CHUNK_EDGES,
    assume_clean: bool = False,
    keep_plan: bool = False,
    decoder: str = "pooled",
    threshold: str = "half",
    max_driver_labels: int = MAX_DRIVER_LABELS,
    train_share: float | None = None,
    repeats: int = 1,
    learner: str = "pooled",
    undirected: bool = False,
    clusters: int | None = None,
    time_limit: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Hide the signs, :func:`select`, reveal the queries, :func:`predict`, and count mistakes.

    It takes the options of those two verbs, and works on the pairs whose sign is known.

    Args:
        rho: may be a list. The first gives the result, and all of them the report's ``sweep``.
        keep_plan: also return the table ``plan``.
        train_share: instead of selecting, train ``learner`` on this share of the edges, drawn at
            random ``repeats`` times. ``undirected``, ``clusters`` and ``time_limit`` are then as
            in :func:`fit`.

    Returns:
        The table ``predictions``, with ``true_sign``.

    >>> import signedspark
    >>> balanced = signedspark.generate(nodes=100, edges=1000, noise=0).edges
    >>> evaluate(balanced, decoder="circuit").report["metrics"]["mistakes"]
    0
    """
    planning: dict[str, Any] = {
        "algorithm": algorithm,
        "budget": budget,
        "tree": tree,
        "randomized": randomized,
        "max_chunk_edges": max_chunk_edges,
    }
    splitting: dict[str, Any] = {
        "repeats": repeats,
        "learner": learner,
        "undirected": undirected,
        "clusters": clusters,
        "time_limit": time_limit,
    }
    rule = Decoder(decoder, threshold, max_driver_labels)
    with Run("evaluate", out, options, inputs=[edges]) as run:
        if train_share is not None:
            from signedspark.api.holdout import evaluate_split

            others = {"decoder": decoder, "keep_plan": keep_plan, "assume_clean": assume_clean}
            _refuse_given(planning | others | {"rho": rho}, "does not apply with --train-share")
            fitting: dict[str, Any] = {
                "threshold": threshold,
                "max_driver_labels": max_driver_labels,
            }
            return evaluate_split(run, edges, train_share=train_share, **splitting, **fitting)

        _refuse_given(splitting, "applies only with --train-share")
        first, *rest = (
            plan_settings(rho=value, seed=run.seed, **planning) for value in _listed(rho)
        )
        graph = read_graph(run, edges, signed=True, assume_clean=assume_clean)
        first = within_budget(graph, first, budget)
        report, tables = _trial(run, graph, first, rule, budget, "predictions", keep_plan)
        if rest:
            reports = [report, *(_trial(run, graph, other, rule)[0] for other in rest)]
            report["sweep"] = sorted(map(_sweep_line, reports), key=lambda line: line["rho"])
        return run.finish(report, tables)


def _trial(
    run: Run,
    graph: CleanGraph,
    settings: Settings,
    rule: Decoder,
    budget: float | None = None,
    keep_as: str | None = None,
    keep_plan: bool = False,
) -> tuple[dict[str, Any], dict[str, Table]]:
    decoded, facts = graph.cover(CoverTask(settings, plan=keep_plan, evaluate=True))
    labels = sum(chunk["answered"] for chunk in facts)
    predictions, sections = rule.predict(run, decoded, labels, also=("true_sign",))
    predictions = run.keep(keep_as, predictions)

    report = describe_plan(settings, budget, graph.counts, facts) | sections
    lead = sum(chunk["positive_labels"] - chunk["negative_labels"] for chunk in facts)
    tally = run.engine.tally(predictions, ["chunk", "true_sign", "sign", "circuit_sign"])
    scores = to_arrays(run.engine.scores(predictions)) if rule.name == "pooled" else None
    majority = 1 if lead >= 0 else -1
    report["metrics"] = count_mistakes(to_arrays(tally), scores, majority, report["chunks"])
    plan = {"plan": decoded.select(list(PLAN_COLUMNS))} if keep_plan else {}
    return report, {"predictions": predictions} | plan


def _sweep_line(report: dict[str, Any]) -> dict[str, Any]:
    spent = ("rho", "queries", "query_share", "test_edges", "max_load")
    made = ("mistakes", "error", "circuit_mistakes", "majority_mistakes")
    return {key: report["plan"][key] for key in spent} | {k: report["metrics"][k] for k in made}


def _listed(rho: Any) -> list[Any]:
    values = list(rho) if isinstance(rho, Iterable) and not isinstance(rho, str) else [rho]
    if not values:
        raise InputError("--rho needs at least one value")
    return values


def _refuse_given(arguments: dict[str, Any], reason: str) -> None:
    """An option that would have no effect is refused rather than ignored."""
    defaults = evaluate.__kwdefaults__ or {}
    for name, value in arguments.items():
        if value is not defaults[name] and (defaults[name] is None or value != defaults[name]):
            raise InputError(f"--{name.replace('_', '-')} {reason}")
