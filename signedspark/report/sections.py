"""The sections of ``report.json``, which the manual explains. Rows of lists are lines."""

from __future__ import annotations

from typing import Any, TypedDict

from signedspark.tables.counts import Counts

Line = dict[str, Any]


class PlanSection(TypedDict, total=False):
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
    heaviest_queries: list[Line]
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


class ModelSection(TypedDict, total=False):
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
    leans_on: list[Line]
    time: str | int
    trained_until: float
    features: list[str | int]
    attributes: list[str]


class SplitSection(TypedDict):
    learner: str
    train_share: float
    repeats: int
    directed: bool
    by_time: bool
    runs: list[Line]


class Estimate(TypedDict):
    error: float | None
    error_low: float
    error_high: float
    confidence: float
    edges: int
    audited: int
    mistakes: int
    unanswered: int


class Suggestions(TypedDict, total=False):
    queries: int
    unlabelled: int
    most_certain: float
    audit: bool


class Report(TypedDict, total=False):
    """A verb gives its own sections, and its run adds the keys down to ``input``."""

    format_version: int
    version: str
    command: str
    engine: str
    tables: list[str]
    warnings: list[str]
    seconds: float
    stages: dict[str, float]
    bipartite: bool
    modes: Line
    input: Line
    graph: Counts
    plan: PlanSection
    guarantee: Guarantee
    chunks: list[Line]
    attributes: list[str]
    sweep: list[Line]
    labels: dict[str, int]
    predictions: dict[str, int]
    decoder: str
    model: ModelSection
    split: SplitSection
    suggestions: Suggestions
    estimate: Estimate
    curves: dict[str, list[Line]]
    metrics: Line
    clustering: Line
    partition: Line
    balance: dict[str, Line]
    risk: Line
    risk_bound: Line
    online: Line
    recipe: Line
