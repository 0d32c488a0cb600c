"""A graph in which some signs are known, and the others are to be found."""

from __future__ import annotations

from typing import NamedTuple

from signedspark.errors import InputError
from signedspark.tables.counts import Counts
from signedspark.tables.frame import Frame


class PartlySigned(NamedTuple):
    """Every pair of a graph, and what is known of the signs."""

    pairs: Frame  # src, dst, direction, label and the context columns
    counts: Counts  # of the graph as it was read
    labelled: int  # among the pairs
    outside: Frame | None = None  # labelled pairs that the graph does not hold
    outside_count: int = 0  # how many those are

    @property
    def labels(self) -> int:
        return self.labelled + self.outside_count

    @property
    def unlabelled(self) -> int:
        return self.counts["edges"] - self.labelled

    def need_blanks(self, verb: str) -> None:
        if not self.unlabelled:
            raise InputError(
                f"every edge has a sign, so there is nothing to {verb}; list the other edges with "
                "an empty sign, or use `evaluate` to hide some"
            )
