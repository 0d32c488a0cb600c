"""How a budget of questions is divided among rounds and an audit."""

from __future__ import annotations

import math
from typing import NamedTuple

from signedspark.errors import InputError
from signedspark.labelling.audit_statistics import CONFIDENCE
from signedspark.labelling.partly_signed import PartlySigned

_MISTAKES_TO_SEE = 40
"""The mistakes that an audit expects at the target: enough to pass if the error is 0.6 of it."""


class Schedule(NamedTuple):
    """How a budget of questions is spent."""

    budget: int
    rounds: int
    audit: int
    target: float | None = None  # stop once the error is shown to be at most this

    @classmethod
    def of(cls, budget: int, rounds: int, audit: int | None, target: float | None) -> Schedule:
        """An audit does not train the model, so its default share falls as the budget grows.

        >>> [Schedule.of(budget, 6, None, None).audit for budget in (9, 500, 10_000, 1_000_000)]
        [0, 50, 400, 4000]
        """
        if audit is None:
            audit = min(budget // 10, round(4 * math.sqrt(budget)))
            if target is not None:
                audit = max(audit, min(math.ceil(_MISTAKES_TO_SEE / target), budget // 6))
        if audit > budget:
            raise InputError(
                f"--audit {audit:,} is over the budget of {budget:,}, which it is part of"
            )
        if target is not None and not audit:
            raise InputError("--target-error needs an audit; raise --audit or the budget")
        return cls(budget, rounds, audit, target)

    @property
    def risk(self) -> float:
        """The chance that one audit's interval fails. With a target, ``rounds + 1`` share it."""
        return (1 - CONFIDENCE) / (1 if self.target is None else self.rounds + 1)

    def next_round(self, spent: int, done: int) -> int:
        """The questions after ``done`` rounds. A budget that was raised gets all its rounds anew.

        >>> [Schedule(100, 3, 10).next_round(*so_far) for so_far in [(0, 0), (45, 1), (90, 3)]]
        [30, 23, 0]
        """
        return math.ceil(
            max(0, self.budget - self.audit - spent) / (self.rounds - done % self.rounds)
        )


def schedule_for(
    graph: PartlySigned, budget: float, rounds: int, audit: int | None, target: float | None
) -> Schedule:
    """A ``budget`` below 1 is a share of the graph's edges."""
    edges = graph.counts["edges"]
    count = int(budget) if budget >= 1 else math.floor(round(budget * edges, 6))
    if count == 0:
        raise InputError(f"a budget of {budget:g} buys no label among {edges:,} edges; raise it")
    if count >= graph.unlabelled and target is None:
        audit = 0  # nothing will be left to predict
    return Schedule.of(min(count, graph.unlabelled), rounds, audit, target)
