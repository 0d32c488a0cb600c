"""Have Spark's own Parquet hold dates and times as every other program reads them.

By default it writes timestamps as INT96, which Arrow misreads outside the years 1677 to 2262, and
Spark 3.5 refuses dates before 1582. Only the session's settings change that for a write.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from pyspark.sql import DataFrame

READ_OPTIONS = {"datetimeRebaseMode": "CORRECTED", "int96RebaseMode": "CORRECTED"}
"""A file that Spark wrote in its old calendar says so itself, and these do not override that."""
_SETTINGS = {
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
}


@contextmanager
def standard_times(frame: DataFrame) -> Iterator[None]:
    """For the length of a write, if the frame has dates. Serverless refuses, and keeps its own."""
    conf, schema = frame.sparkSession.conf, frame.schema.json()
    with ExitStack() as restoring:
        for name, value in (
            _SETTINGS.items() if '"date"' in schema or '"timestamp' in schema else ()
        ):
            with suppress(Exception):  # It has an error class of its own.
                if (before := str(conf.get(name))) != value:
                    conf.set(name, value)
                    restoring.callback(conf.set, name, before)
        yield
