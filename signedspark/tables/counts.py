"""What cleaning reports, and what it refuses: the same on both engines."""

from __future__ import annotations

from typing import SupportsInt

from signedspark.errors import InputError

Counts = dict[str, int]

CANCELLING_SHARE = 1e-12
"""Weights cancel if their sum is within this share of their total size.

In floating point 0.1 + 0.2 - 0.3 is not zero, and its error depends on the order of the rows.
"""


def graph_counts(
    *,
    rows: SupportsInt,
    nodes: SupportsInt,
    pairs: SupportsInt,
    positive: SupportsInt,
    negative: SupportsInt,
    cancelled: SupportsInt,
    self_loops: SupportsInt,
    known_only: bool,
) -> Counts:
    """The report's ``graph`` section. Every row is a pair, a self-loop, or merged into a pair."""
    known = int(positive) + int(negative)
    return {
        "rows": int(rows),
        "nodes": int(nodes),
        "edges": known if known_only else int(pairs),
        "positive": int(positive),
        "negative": int(negative),
        "unknown": int(pairs) - known,
        "cancelled": int(cancelled),
        "self_loops": int(self_loops),
        "merged": int(rows) - int(self_loops) - int(pairs),
    }


NO_COUNTS = graph_counts(
    rows=0, nodes=0, pairs=0, positive=0, negative=0, cancelled=0, self_loops=0, known_only=False
)
"""Those of a table with no rows."""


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
