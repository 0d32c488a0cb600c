"""What cleaning reports, and what it refuses: the same on both engines."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict, cast

from signedspark.errors import InputError
from signedspark.graph.arrays import Array


class Counts(TypedDict):
    """The report's ``graph`` section. Every row is a pair, a self-loop, or merged into a pair."""

    rows: int
    nodes: int
    edges: int
    positive: int
    negative: int
    unknown: int
    cancelled: int
    conflicts: int  # pairs that had rows of both signs, whether or not those cancelled
    self_loops: int
    merged: int
    bad_rows: NotRequired[int]


CANCELLING_SHARE = 1e-12
"""Weights cancel if their sum is within this share of their total size.

In floating point 0.1 + 0.2 - 0.3 is not zero, and its error depends on the order of the rows.
"""


def refuse_empty(counts: Counts) -> None:
    """Say why no edge is left to work on."""
    if counts["edges"]:
        return
    if counts["unknown"]:
        raise InputError(
            f"none of the graph's {counts['unknown']:,} pairs has a known sign; name the column "
            "with --sign, or use `select` to choose which edges to label"
        )
    reason = "every row is a self-loop" if counts["rows"] else "the input has no rows"
    raise InputError(f"the graph is empty: {reason}")


def refuse_repeats(repeats: int) -> None:
    """Hold the user to ``--assume-clean``."""
    if repeats:
        raise InputError(
            "--assume-clean was given, but some pair has more than one row (in either direction); "
            "leave the option out to have them merged"
        )


def add_up(parts: Sequence[Mapping[str, Any]]) -> Counts:
    """The counts of some shards together."""
    names = [name for name in Counts.__annotations__ if name != "bad_rows"]
    return cast(Counts, {name: sum(part[name] for part in parts) for name in names})


def check_rows(expected: int | None, found: int, account: str = "Spark gave") -> None:
    """Refuse rows that came and went between two passes."""
    if expected is not None and found != expected:
        raise InputError(
            f"{account} {found:,} rows of {expected:,}; --out and --scratch must be on storage "
            "that the driver and the executors share, and an input must not change during a run"
        )


def event_counts(rows: int, self_loops: int, sign: Array) -> Counts:
    """The counts of rows that are not merged, from the signs of those that are events."""
    positive, unknown = int((sign > 0).sum()), rows - self_loops - len(sign)
    signs = {"positive": positive, "negative": len(sign) - positive, "unknown": unknown}
    own = {"rows": rows, "edges": len(sign), "self_loops": self_loops, **signs}
    return cast(
        Counts, {name: own.get(name, 0) for name in Counts.__annotations__ if name != "bad_rows"}
    )
