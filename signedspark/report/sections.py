"""The sections of ``report.json``. The type of each lives with the code that computes it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypedDict

if TYPE_CHECKING:  # these load Numba, which --help does without
    from signedspark.engines.plans import Guarantee, PlanSection
    from signedspark.labelling.audits import Estimate
    from signedspark.labelling.choosing import Suggestions
    from signedspark.model.drift import Drift
    from signedspark.model.explaining.explanation import ExplanationSection
    from signedspark.model.model import ModelSection
    from signedspark.model.validation import SplitSection
    from signedspark.tables.counts import Counts

Line = dict[str, Any]


class Report(TypedDict, total=False):
    """A verb gives its own sections, and its run adds the keys down to ``input``."""

    format_version: int
    version: str
    command: str
    engine: str
    spark: Line
    tables: list[str]
    warnings: list[str]
    seconds: float
    stages: dict[str, float]
    bipartite: bool
    directed: bool
    modes: Line
    input: Line
    graph: Counts
    plan: PlanSection
    guarantee: Guarantee
    chunks: list[Line]
    attributes: list[str]
    attribute_kinds: dict[str, str]
    node_tables: dict[str, int]
    drift: Drift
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
    backtest: Line
    update: Line
    explanation: ExplanationSection
    top: Line
    nodes: Line
    around: Line
    review: Line
    recipe: Line
