"""The solver's limits, kept light so that they are checked before anything is read."""

from __future__ import annotations

import numbers

from signedspark.errors import InputError

MAX_EXACT_EDGES = 500_000
TOLERANCE = 1e-9
"""A bound that is within this share of a cost proves it."""


def check_sides(name: str, clusters: object) -> None:
    """Refuse a number of clusters that names neither index."""
    if clusters is not None and not (isinstance(clusters, numbers.Integral) and clusters == 2):
        raise InputError(f"{name} must be 2, or left out to allow any number; got {clusters!r}")
