"""Progress on standard error, shown only for work that takes a while."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

QUIET_SECONDS = 2.0
"""A stage that ends sooner shows nothing."""
LOG_SECONDS = 30.0
"""The pause between lines when standard error is a log rather than a terminal."""

_inside_stage: ContextVar[bool] = ContextVar("inside_stage", default=False)


@contextmanager
def stage(name: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Show that a stage is running; call what this yields as each of ``total`` steps ends.

    A stage within another stays silent.
    """
    display = _Display(name, total)
    outermost = not _inside_stage.get()
    token = _inside_stage.set(True)
    if outermost:
        display.start()
    try:
        yield display.advance
    finally:
        _inside_stage.reset(token)
        display.ended.set()
        if outermost:
            display.join()


class _Display(threading.Thread):
    """Keeps the clock ticking while the caller waits in a kernel or on Spark."""

    def __init__(self, title: str, total: int | None) -> None:
        super().__init__(daemon=True)
        self.title, self.total, self.done = title, total, 0
        self.ended = threading.Event()
        self.began = time.monotonic()

    def advance(self, steps: int = 1) -> None:
        self.done += steps

    def run(self) -> None:
        if self.ended.wait(QUIET_SECONDS):
            return
        if sys.stderr.isatty():
            while not self.ended.is_set():
                print(f"\r{self._line()}\x1b[K", end="", file=sys.stderr, flush=True)
                self.ended.wait(0.25)
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        else:
            while not self.ended.is_set():
                print(self._line(), file=sys.stderr, flush=True)
                self.ended.wait(LOG_SECONDS)

    def _line(self) -> str:
        from tqdm import tqdm

        layout = "{desc} {n}/{total} |{bar:20}| {elapsed}" if self.total else "{desc}... {elapsed}"
        elapsed = time.monotonic() - self.began
        return tqdm.format_meter(
            self.done, self.total, elapsed, prefix=self.title, bar_format=layout, ascii=True
        )
