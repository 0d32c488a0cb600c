"""A time limit that long searches consult between their steps."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator

Step = Callable[[], None]


class Deadline:
    """The moment ``seconds`` from now; with None, never."""

    def __init__(self, seconds: float | None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def left(self) -> float:
        """The seconds that remain, never below zero."""
        return max(0.0, self._end - time.monotonic())

    def repeat(self, steps: list[Step], guess: float) -> Iterator[Step]:
        """Cycle through the steps, yielding each only if its last duration fits the time left.

        A step that has not run yet is taken to need ``guess`` seconds.
        """
        took = dict.fromkeys(steps, guess)
        while any(seconds < self.left() for seconds in took.values()):
            for step in steps:
                if took[step] < self.left():
                    began = time.monotonic()
                    yield step
                    took[step] = time.monotonic() - began
