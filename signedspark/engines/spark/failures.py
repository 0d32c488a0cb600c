"""Recover the plain cause from an exception that has travelled through the JVM."""

from __future__ import annotations

import re

from signedspark.errors import InputError, SystemFailureError

_RAISED_ON_EXECUTOR = re.compile(
    r"^(signedspark\.errors\.\w+|ImportError(?=: an executor)): (.+)$", re.MULTILINE
)
_MISSING_ON_EXECUTOR = re.compile(r"ModuleNotFoundError: No module named '([\w.]+)'")


def lacks_connector(error: BaseException) -> bool:
    """Whether Spark failed because it has no code for a URI's scheme."""
    return bool(re.search(r"No FileSystem for scheme|Class [\w.]+FileSystem not found", str(error)))


def first_line(error: Exception) -> str:
    """What a Spark or Java error says, without its stack."""
    return re.sub(r"^An error occurred.*\n: ", "", str(error)).strip().partition("\n")[0][:300]


def plain_cause(error: BaseException) -> InputError | OSError | None:
    """The error that the user should see in place of a Spark exception, if there is one."""
    if not type(error).__module__.startswith(("pyspark", "py4j")):
        return None
    text = str(error)
    if raised := _RAISED_ON_EXECUTOR.search(text):
        return (SystemFailureError if "SystemFailure" in raised[1] else InputError)(raised[2])
    if missing := _MISSING_ON_EXECUTOR.search(text):
        return InputError(
            f"the executors' Python has no module {missing[1]!r}; install signedspark and its "
            "dependencies on every worker, or point PYSPARK_PYTHON at an environment that has them"
        )
    if lacks_connector(error):
        return InputError(
            "this Spark has no connector for the file system of --out or --scratch; add one (for "
            "S3, the package hadoop-aws), name a local folder, or use --engine local"
        )
    if "No space left on device" in text:
        return SystemFailureError(
            "Spark ran out of disk space; free some, or move --out and --scratch"
        )
    if type(error).__name__ in ("Py4JError", "Py4JNetworkError") and "Trace:" not in text:
        return ConnectionError(
            "Spark's JVM was stopped, or ran out of memory, before the run ended"
        )
    if "java.lang.OutOfMemoryError" in text:
        return SystemFailureError(
            "Spark ran out of memory; raise spark.executor.memory, or SPARK_DRIVER_MEMORY in "
            "local mode"
        )
    return None
