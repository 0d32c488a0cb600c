"""What the fit asks of whatever carries its letters between tasks."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from signedspark.graph.arrays import Array

Contents = dict[str, Array]
Inbox = dict[str, dict[int, Contents]]
"""By tray, and then by rising sender. A tray that nobody wrote to is empty."""

REPORT = "report"
"""The tray that the driver reads."""


class Letter(NamedTuple):
    """A task sends at most one to each address in each tray."""

    tray: str
    address: int
    contents: Contents


Task = Callable[[int, Inbox], Iterable[Letter]]
"""Runs once for each address that has a letter."""

Mail = TypeVar("Mail")


class Post(Protocol[Mail]):
    """``Mail`` is all the letters that some tasks send."""

    def run(self, task: Task, addresses: int, *reads: tuple[Mail, Sequence[str]]) -> Mail:
        """Give the task these trays of each mail. Its own mail may be read once, or else kept."""

    def keep(self, mail: Mail) -> tuple[Mail, list[Contents]]:
        """Mail that can be read many times, and its reports in the order of their senders."""

    def write(self, letters: Sequence[Letter]) -> Mail:
        """Mail from the driver."""

    def discard(self, mail: Mail) -> None:
        """Free what was kept."""
