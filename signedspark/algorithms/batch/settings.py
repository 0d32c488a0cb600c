"""The settings that each batch learner accepts, checked before SciPy is loaded."""

from __future__ import annotations

from signedspark.algorithms.clustering.settings import check_sides
from signedspark.errors import InputError, check_choice

LEARNERS = ("clustering", "lp", "spectral")


def check_learner(learner: str, clusters: int | None, time_limit: float | None) -> None:
    """Refuse settings that this learner cannot honour."""
    check_choice("learner", learner, LEARNERS)
    check_sides("clusters", clusters)
    if learner == "lp" and clusters is not None:
        raise InputError(
            "the lp learner chooses the number of clusters itself; leave out --clusters, "
            "or use --learner clustering"
        )
    if learner == "spectral" and time_limit is not None:
        raise InputError(
            "the spectral learner cannot use more or less time; leave out --time-limit"
        )
