"""The settings of a fit. Importing this loads no library."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class FitConfig:
    """How to fit the pooled model."""

    seed: int = 0
    threshold: str = "half"  # or the metric that the threshold should be best for
    max_driver_labels: int = 30_000_000
    two_modes: bool = False
    quick: bool = False  # a rough model will do, since it only chooses what to label next

    # The user's names for the columns that the model reads besides signs:
    time: str | int | None = None
    features: Sequence[str | int] = ()  # attributes of the edges, from --features
    attributes: Sequence[str] = ()  # of the nodes


@dataclass(frozen=True)
class PartitionConfig:
    """How to fit one of the paper's batch learners."""

    learner: str = "clustering"
    clusters: int | None = None
    time_limit: float | None = None
    seed: int = 0
