"""The stages of a run: shown on standard error if they take a while, and timed for the report."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from signedspark.wording import counted

QUIET_SECONDS = 2.0
"""A stage that ends sooner shows nothing."""
LOG_SECONDS = 300.0
"""In a log, a stage has one line when it ends, and before that only one in so many seconds."""


class TaskCount(NamedTuple):
    """Progress of the Spark tasks that are running now."""

    done: int
    total: int


@dataclass
class Timesheet:
    """A run's seconds in each stage, and a way to ask its engine for a :class:`TaskCount`."""

    seconds: dict[str, float] = field(default_factory=dict)
    tasks: Callable[[], TaskCount | None] | None = None
    is_shown: bool = True


@dataclass
class _Stage:
    name: str
    total: int | None
    done: int = 0
    inner: _Stage | None = None
    count: str | None = None  # of what it has dealt with, such as "3 chunks"

    def advance(self, steps: int = 1) -> None:
        self.done += steps

    def in_words(self) -> str:
        """As in "Evaluating 40% (2 of 5), Fitting"."""
        share = f" {_share(self.done, self.total)}" if self.total else ""
        inner = self.inner
        return self.name + share + (f", {inner.in_words()}" if inner else "")


_timesheet: ContextVar[Timesheet | None] = ContextVar("timesheet", default=None)
_current: ContextVar[_Stage | None] = ContextVar("stage", default=None)
_running: set[int] = set()  # the runs of every thread that show their progress
_announced: set[str] = set()


@contextmanager
def timing(is_shown: bool | None = None) -> Iterator[Timesheet]:
    """Time the stages inside this block. By default they show on a terminal or in a notebook."""
    if is_shown is None:
        is_shown = _on_terminal() or "ipykernel" in sys.modules
    token = _timesheet.set(sheet := Timesheet(is_shown=is_shown))
    if is_shown:
        _running.add(id(sheet))
    try:
        yield sheet
    finally:
        _running.discard(id(sheet))
        _timesheet.reset(token)


def timesheet() -> Timesheet:
    """The timings of the current run; outside a run, an empty record."""
    return _timesheet.get() or Timesheet()


def announce(news: str) -> None:
    """Print a message once per process, from any thread. Silent on Spark's workers."""
    if _running and news not in _announced:
        _announced.add(news)
        _print(f"\r{news}\x1b[K\n" if _on_terminal() else f"{news}\n")


@contextmanager
def stage(name: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show that a stage is running; call what this yields as each of ``total`` steps ends.

    A stage within another shows on that one's line, and counts towards that one's time.
    """
    outer, own = _current.get(), _Stage(name, total)
    token = _current.set(own)
    try:
        if outer is None:
            with _displayed(own, timesheet()):
                yield own.advance
        else:
            outer.inner = own
            yield own.advance
    finally:
        _current.reset(token)
        if outer is not None:
            outer.inner, outer.count = None, outer.count or own.count


def report_count(number: int | None, noun: str) -> None:
    """Say how much the current stage has dealt with, for its last line."""
    if (current := _current.get()) is not None and number is not None:
        current.count = counted(number, noun)


@contextmanager
def _displayed(shown: _Stage, sheet: Timesheet) -> Iterator[None]:
    """A thread keeps the clock ticking while the caller waits in a kernel or on Spark."""
    began, ended, on_terminal = time.monotonic(), threading.Event(), _on_terminal()

    def tick() -> None:
        pause = QUIET_SECONDS if on_terminal else LOG_SECONDS
        while sheet.is_shown and not ended.wait(pause):
            tasks = sheet.tasks() if sheet.tasks else None
            remote = f", Spark's tasks {_share(*tasks)}" if tasks else ""
            line = f"{shown.in_words()}{remote}, {_clock(time.monotonic() - began)} so far"
            _print(f"\r{line}\x1b[K" if on_terminal else f"{line}\n")
            pause = 0.5 if on_terminal else LOG_SECONDS

    (ticking := threading.Thread(target=tick, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        ticking.join()
        seconds = time.monotonic() - began
        if sheet.is_shown and on_terminal and seconds >= QUIET_SECONDS:
            _print("\r\x1b[K")
    sheet.seconds[shown.name] = round(sheet.seconds.get(shown.name, 0) + seconds, 3)
    if sheet.is_shown and seconds >= QUIET_SECONDS:
        _print(f"{shown.name}: {shown.count or 'done'} in {_clock(seconds)}\n")


def _on_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _share(done: int, total: int) -> str:
    return f"{100 * done // total}% ({done:,} of {total:,})"


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes:02}:{rest:02}"
        if minutes < 60
        else f"{minutes // 60}:{minutes % 60:02}:{rest:02}"
    )


def _print(text: str) -> None:
    print(text, end="", file=sys.stderr, flush=True)
