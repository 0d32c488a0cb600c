"""The checks on a solver's arguments, kept light so that they run before anything is read."""

from __future__ import annotations

import numbers

from signedspark.errors import InputError, check_positive

MAX_EXACT_EDGES = 500_000


def check_settings(clusters: object, time_limit: object) -> None:
    """Refuse a number of clusters that names neither index, and a time that is not one."""
    if clusters is not None and not (isinstance(clusters, numbers.Integral) and clusters == 2):
        raise InputError(
            f"clusters must be 2, or left out to allow any number of clusters; got {clusters!r}"
        )
    if time_limit is not None:
        check_positive("time_limit", time_limit)
