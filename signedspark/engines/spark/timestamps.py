"""Have Spark's own Parquet hold dates and times as every other program reads them.

By default it writes timestamps as INT96, which Arrow misreads outside the years 1677 to 2262, and
Spark 3.5 refuses dates before 1582. Only the session's settings change that for a write.
"""

from __future__ import annotations

from contextlib import AbstractContextManager

from pyspark.sql import DataFrame

from signedspark.engines.spark.settings import temporarily

READ_OPTIONS = {"datetimeRebaseMode": "CORRECTED", "int96RebaseMode": "CORRECTED"}
"""A file that Spark wrote in its old calendar says so itself, and these do not override that."""
_SETTINGS = {
    "spark.sql.parquet.outputTimestampType": "TIMESTAMP_MICROS",
    "spark.sql.parquet.datetimeRebaseModeInWrite": "CORRECTED",
}


def standard_times(frame: DataFrame) -> AbstractContextManager[None]:
    """For the length of a write, if the frame has dates."""
    schema = frame.schema.json()
    has_dates = '"date"' in schema or '"timestamp' in schema
    return temporarily(frame.sparkSession, _SETTINGS if has_dates else {})
