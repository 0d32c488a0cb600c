"""A graph in which some signs are known, and the others are to be found."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.engines.protocol import Engine
from signedspark.errors import InputError
from signedspark.tables.buffers import from_mask
from signedspark.tables.counts import Counts
from signedspark.tables.frame import Frame
from signedspark.tables.turning import replaced


class PartlySigned(NamedTuple):
    """Every pair of a graph, and what is known of the signs."""

    pairs: Frame  # src, dst, direction, label and the context columns
    counts: Counts  # of the graph as it was read
    labelled: int  # among the pairs
    outside: Frame | None = None  # labelled pairs that the graph does not hold
    outside_count: int = 0  # how many those are
    conflicts: Frame | None = None  # the pairs that had rows of both signs

    @property
    def labels(self) -> int:
        return self.labelled + self.outside_count

    @property
    def unlabelled(self) -> int:
        return self.counts["edges"] - self.labelled

    def mark_conflicts(self, engine: Engine, predictions: Frame) -> Frame:
        """Add ``conflict``: whether a pair has no label because its signs cancelled out.

        The pairs must still be the way round in which they were cleaned.
        """
        if self.conflicts is not None and self.conflicts.count():
            marks = self.conflicts.select("src", "dst", conflict="negative_rows")
            predictions = engine.join(predictions, marks, ["src", "dst"], fill=True)
        return predictions.map(_with_conflict_flag)

    def need_blanks(self, verb: str) -> None:
        if not self.unlabelled:
            raise InputError(
                f"every edge has a sign, so there is nothing to {verb}; list the other edges with "
                "an empty sign, or use `evaluate` to hide some"
            )


def _with_conflict_flag(pairs: pa.Table) -> pa.Table:
    if "conflict" not in pairs.column_names:
        return pairs.append_column("conflict", from_mask(np.zeros(len(pairs), np.bool_)))
    return replaced(pairs, {"conflict": pairs["conflict"].cast(pa.bool_())})
