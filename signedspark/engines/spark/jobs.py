"""A run's own Spark jobs, known by a tag: how far they are, and stopping them.

Only a classic session is asked for its context. Serverless is always a session of Spark Connect.
"""

from __future__ import annotations

import logging
import math
import signal
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from pyspark.sql import SparkSession

from signedspark.engines.spark.session import is_connect
from signedspark.progress import TaskCount, timesheet

_PATIENCE_SECONDS = 60
_QUIET_SECONDS = 1.5
"""Between two jobs of one query none is running, so a moment's rest does not show that it ended."""


@contextmanager
def supervised(session: SparkSession) -> Iterator[None]:
    """Tag the jobs started within. After a failure or an interrupt, wait until they stop."""
    tag, sheet = f"signedspark-{uuid.uuid4().hex}", timesheet()
    with ExitStack() as undo:
        jobs = (_ConnectJobs if is_connect(session) else _ClassicJobs)(session, tag, undo)
        # pyspark's own handler cancels every job of the application, and can fail in mid-call.
        if threading.current_thread() is threading.main_thread():
            handler = signal.getsignal(signal.SIGINT)
            if getattr(handler, "__module__", "").startswith("pyspark"):
                signal.signal(signal.SIGINT, signal.default_int_handler)
                undo.callback(signal.signal, signal.SIGINT, handler)
        undo.callback(setattr, sheet, "tasks", sheet.tasks)
        sheet.tasks = jobs.tasks
        try:
            yield
        except BaseException as error:
            # An interrupt breaks the connection that it finds in use, and the next call may fail
            # on that, even one of pyspark's own on the way here. If all do, the session is gone.
            interrupted = _follows_interrupt(error)
            for _ in range(3):
                with suppress(Exception):
                    _stop(jobs, surely_running=interrupted)
                    break
            if interrupted and not isinstance(error, KeyboardInterrupt):
                raise KeyboardInterrupt from None
            raise


def _follows_interrupt(error: BaseException | None) -> bool:
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _stop(jobs: _ClassicJobs | _ConnectJobs, surely_running: bool) -> None:
    began = time.monotonic()
    last_seen = began if surely_running else -math.inf
    while (now := time.monotonic()) < began + _PATIENCE_SECONDS:
        if jobs.cancel():
            last_seen = now
        elif now > last_seen + jobs.lingering + _QUIET_SECONDS:
            return
        time.sleep(0.1)


class _ClassicJobs:
    lingering = 0.0

    def __init__(self, session: SparkSession, tag: str, undo: ExitStack) -> None:
        self._context, self._tag = session.sparkContext, tag
        self._context.addJobTag(tag)
        undo.callback(self._untag)
        # py4j logs a traceback for a call that is interrupted, and raises the error as well.
        logging.getLogger().addFilter(quiet := lambda record: "py4j" not in record.pathname)
        undo.callback(logging.getLogger().removeFilter, quiet)
        undo.callback((own := logging.getLogger("py4j")).setLevel, own.level)
        own.setLevel(logging.CRITICAL)

    def tasks(self) -> TaskCount | None:
        with suppress(Exception):
            running = [stage for stage in self._stages() if stage.numActiveTasks]
            done = sum(stage.numCompletedTasks for stage in running)
            return TaskCount(done, sum(stage.numTasks for stage in running)) if running else None
        return None

    def cancel(self) -> bool:
        """Whether anything was still running."""
        self._context.cancelJobsWithTag(self._tag)
        return any(stage.numActiveTasks for stage in self._stages())

    def _stages(self) -> list[Any]:
        tracker = self._context.statusTracker()
        numbers = sorted(self._context._jsc.sc().statusTracker().getJobIdsForTag(self._tag))
        jobs = filter(None, map(tracker.getJobInfo, numbers[-4:]))
        stages = {number for job in jobs for number in job.stageIds}
        return list(filter(None, map(tracker.getStageInfo, stages)))

    def _untag(self) -> None:
        with suppress(Exception):
            self._context.removeJobTag(self._tag)


class _ConnectJobs:
    lingering = 3.0  # the server does not say when a task has stopped; Spark gives it two seconds

    def __init__(self, session: SparkSession, tag: str, undo: ExitStack) -> None:
        self._session, self._tag = session, tag
        self._count: TaskCount | None = None
        session.addTag(tag)
        undo.callback(session.removeTag, tag)
        if hasattr(type(session), "registerProgressHandler"):  # from Spark 4.0
            handler: Any = self._hear
            session.registerProgressHandler(handler)
            undo.callback(session.removeProgressHandler, handler)

    def tasks(self) -> TaskCount | None:
        return self._count

    def cancel(self) -> bool:
        return bool(self._session.interruptTag(self._tag))

    def _hear(self, stages: Any, done: bool, **_: object) -> None:
        running = [] if done else [stage for stage in stages or () if not stage.done]
        total = sum(stage.num_tasks for stage in running)
        self._count = (
            TaskCount(sum(it.num_completed_tasks for it in running), total) if total else None
        )
