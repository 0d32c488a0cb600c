"""What a fit of the pooled model is told besides its labels."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Lesson:
    threshold: str = "half"
    seed: int = 0
    quick: bool = False  # a rough model will do, since it only chooses what to ask
