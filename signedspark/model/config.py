"""The settings of a fit. Importing this loads no library."""

from __future__ import annotations

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from signedspark.errors import InputError


class ThresholdGoal(NamedTuple):
    """How the probability from which an edge is called positive is chosen."""

    kind: str  # "number", "precision", "macro-f1" or "mcc"
    value: float = 0.5  # the number itself, or the precision


def threshold_goal(flag: str, given: Any) -> ThresholdGoal:
    """Read ``--threshold``.

    >>> [tuple(threshold_goal("--threshold", it)) for it in ("half", 0.8, "precision=0.9")]
    [('number', 0.5), ('number', 0.8), ('precision', 0.9)]
    """
    text = str(given).replace(" ", "")
    if text in ("half", "macro-f1", "mcc"):
        return ThresholdGoal(text.replace("half", "number"))
    with contextlib.suppress(ValueError):
        if 0 < (value := float(text.removeprefix("precision="))) < 1:
            return ThresholdGoal("precision" if "=" in text else "number", value)
    raise InputError(
        f"{flag} must be half, macro-f1, mcc, a probability between 0 and 1 such as 0.8, or a "
        f"precision such as precision=0.9; got {given!r}"
    )


@dataclass(frozen=True)
class FitConfig:
    """How to fit the pooled model."""

    seed: int = 0
    threshold: str | float = "half"  # see :func:`threshold_goal`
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
