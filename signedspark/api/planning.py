"""What ``select`` and ``evaluate`` share: from their options and rows to a covered graph."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from signedspark.active.budget import rho_for_budget
from signedspark.active.settings import DEFAULT_RHO, Settings
from signedspark.api.run import Run
from signedspark.engines.protocol import CleanGraph
from signedspark.engines.tasks import CoverTask
from signedspark.errors import InputError, check_share
from signedspark.progress import stage


def plan_settings(
    *,
    algorithm: str,
    rho: float | None,
    budget: float | None,
    tree: str | None,
    randomized: bool,
    max_chunk_edges: int,
    seed: int,
) -> Settings:
    """Check the options against each other, and fill in the defaults that depend on others."""
    if budget is not None:
        check_share("--budget", budget)
        if rho is not None:
            raise InputError("--rho and --budget both set the number of queries; give only one")
    if algorithm == "tree" and (rho is not None or budget is not None):
        raise InputError(
            "--algorithm tree queries a spanning forest and nothing else, so it takes neither "
            "--rho nor --budget"
        )
    if tree is None:
        usual = "low-stretch" if algorithm == "tree" else "breadth-first"
        tree = "uniform" if randomized else usual
    rho = DEFAULT_RHO if rho is None else rho
    return Settings(algorithm, rho, tree, bool(randomized), max_chunk_edges, seed)


def read_graph(run: Run, edges: Any, *, signed: bool, assume_clean: bool) -> CleanGraph:
    """Read and clean. With ``signed``, only the pairs whose sign is known remain."""
    rows = run.read(edges, signs="required" if signed else "ignored")
    with stage("Cleaning"):
        return run.engine.clean(
            rows, run.input["rows"], known_only=signed, assume_clean=assume_clean
        )


def within_budget(graph: CleanGraph, settings: Settings, budget: float | None) -> Settings:
    """The settings with a rho whose plan fits the budget, if there is one."""
    if budget is None:
        return settings

    def count_queries(rho: int) -> int:
        facts = graph.cover(CoverTask(replace(settings, rho=rho))).facts
        return sum(chunk["tree_edges"] + chunk["pivots"] for chunk in facts)

    with stage("Fitting the budget"):
        return replace(settings, rho=rho_for_budget(count_queries, graph.counts["edges"], budget))
