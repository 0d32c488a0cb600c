"""The report's sections on a plan, added up from the facts of its chunks."""

from __future__ import annotations

import hashlib
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, TypedDict

from signedspark.algorithms.active.loads import load_bound
from signedspark.algorithms.active.settings import Settings
from signedspark.engines.messages import Facts
from signedspark.tables.counts import Counts

HEAVIEST = 10
"""How many of the most loaded queries are named."""


class PlanSection(TypedDict, total=False):
    """The keys from ``most_queries`` on describe labelling in rounds, which makes no chunks."""

    id: str
    algorithm: str
    rho: float | None
    budget: float | None
    tree: str
    randomized: bool
    seed: int
    chunks: int
    chunk_edges: int
    max_chunk_edges: int | None
    capped: bool
    queries: int
    tree_edges: int
    pivots: int
    test_edges: int
    query_share: float
    max_load: int
    average_stretch: float
    load_histogram: list[dict[str, int]]
    heaviest_queries: list[Facts]
    most_queries: int
    rounds: int
    audit_queries: int
    unanswered: int
    resumed: int
    target_error: float | None
    target_met: bool | None


class Guarantee(TypedDict):
    max_load: int
    load_bound: int | None
    test_to_query_ratio: float
    edges_per_node: float
    rho_in_range: bool | None
    promised_ratio: float | None


class PlanReport(TypedDict):
    graph: Counts
    plan: PlanSection
    guarantee: Guarantee
    chunks: list[dict[str, Any]]


def describe_plan(
    settings: Settings, budget: float | None, counts: Counts, facts: Sequence[Facts]
) -> PlanReport:
    nodes, edges = counts["nodes"], counts["edges"]
    tree_edges, pivots, stretch = (
        sum(chunk[key] for chunk in facts) for key in ("tree_edges", "pivots", "stretch")
    )
    queries = tree_edges + pivots
    heaviest = itertools.chain.from_iterable(chunk["heaviest_queries"] for chunk in facts)
    plan: PlanSection = {
        "algorithm": settings.algorithm,
        "rho": None if settings.algorithm == "tree" else float(settings.rho),
        "budget": None if budget is None else float(budget),
        "tree": settings.tree,
        "randomized": settings.randomized,
        "seed": settings.seed,
        "chunks": len(facts),
        "chunk_edges": facts[0]["edges"],
        "max_chunk_edges": settings.max_chunk_edges and int(settings.max_chunk_edges),
        "capped": len(facts) > 1 and facts[0]["edges"] < settings.uncapped_chunk_edges(nodes),
        "queries": queries,
        "tree_edges": tree_edges,
        "pivots": pivots,
        "test_edges": edges - queries,
        "query_share": queries / edges,
        "max_load": max(chunk["max_load"] for chunk in facts),
        "average_stretch": stretch / edges,
        "load_histogram": _load_histogram(facts),
        "heaviest_queries": heaviest_of(heaviest),
    }
    return {
        "graph": counts.copy(),
        "plan": plan,
        "guarantee": _guarantee(settings, plan, edges / nodes, facts),
        "chunks": [_chunk_line(chunk) for chunk in facts],
    }


def heaviest_of(queries: Iterable[Facts]) -> list[Facts]:
    """The most loaded of these queries, the earlier first among equals."""
    return sorted(queries, key=lambda query: -query["load"])[:HEAVIEST]


def plan_id(facts: Sequence[Facts]) -> str:
    """Ten hex digits that tell this plan from any other."""
    digests = "".join(chunk["digest"] for chunk in facts)
    return hashlib.blake2b(digests.encode(), digest_size=5).hexdigest()


def _guarantee(
    settings: Settings, plan: PlanSection, density: float, facts: Sequence[Facts]
) -> Guarantee:
    """The load bounds hold for any rho. The theorem's ratio needs CCCC and 3 < rho <= density."""
    in_range = settings.algorithm == "cccc" and 3 < settings.rho <= density
    bound = None
    if settings.algorithm != "tree":
        whole = facts[0]
        size = whole["edges"] - (whole["tree_edges"] if settings.algorithm == "scccc" else 0)
        theta = max(math.sqrt(size), settings.sheaf_size)
        bound = math.floor(load_bound(settings.sheaf_size - 1, theta, size))
    return {
        "max_load": plan["max_load"],
        "load_bound": bound,
        "test_to_query_ratio": plan["test_edges"] / plan["queries"],
        "edges_per_node": density,
        "rho_in_range": bool(in_range) if settings.algorithm == "cccc" else None,
        "promised_ratio": float(settings.rho - 3) / 3 if in_range and not plan["capped"] else None,
    }


def _chunk_line(facts: Facts) -> dict[str, Any]:
    kept = ("chunk", "nodes", "edges", "components", "max_load", "digest")
    queries = facts["tree_edges"] + facts["pivots"]
    line = {key: facts[key] for key in kept if key in facts}
    return line | {"queries": queries, "test_edges": facts["edges"] - queries}


def _load_histogram(facts: Sequence[Facts]) -> list[dict[str, int]]:
    columns = itertools.zip_longest(*(chunk["load_histogram"] for chunk in facts), fillvalue=0)
    return [
        {"low": 2**digits // 2, "high": 2**digits - 1, "queries": sum(column)}
        for digits, column in enumerate(columns)
    ]
