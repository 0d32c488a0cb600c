"""Change a session's settings for one job, where Spark has no option for that job alone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress

from pyspark.sql import SparkSession


@contextmanager
def temporarily(session: SparkSession, settings: Mapping[str, str]) -> Iterator[None]:
    """A setting that the session lacks or refuses, as serverless does most, is passed over."""
    with ExitStack() as restoring:
        for name, value in settings.items():
            with suppress(Exception):  # It has an error class of its own.
                if (before := str(session.conf.get(name))) != value:
                    session.conf.set(name, value)
                    restoring.callback(session.conf.set, name, before)
        yield
