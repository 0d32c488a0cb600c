"""Find the user's Spark session, or start one."""

from __future__ import annotations

import contextlib
import importlib.util
import os
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from signedspark import sizes
from signedspark.errors import InputError, SystemFailureError

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

# These apply only to a session started here, and only where the user has not set them.
_SETTINGS = {
    "spark.app.name": "signedspark",
    "spark.shuffle.file.buffer": "256k",
    # Each round of a fit leaves shuffle files. Before Spark 4.1 only a JVM GC frees them.
    "spark.sql.classic.shuffleDependency.fileCleanup.enabled": "true",
    "spark.cleaner.periodicGC.interval": "1min",
}
_LOCAL_SETTINGS = {
    "spark.driver.bindAddress": "127.0.0.1",
    "spark.driver.host": "127.0.0.1",
    "spark.ui.enabled": "false",
    "spark.log.level": "FATAL",  # whatever fails still reaches Python as an exception
    "spark.sql.shuffle.partitions": "32",
}
_MOST_LOCAL_MEMORY_GB = 8
_ASSUMED_MEMORY = 6 << 30  # where the system does not tell

_started: list[SparkSession] = []


def is_installed() -> bool:
    """Whether pyspark can be imported."""
    return importlib.util.find_spec("pyspark") is not None


def get_session(master: str | None = None) -> SparkSession:
    """The active session if there is one; else a new one, local unless a master is named."""
    if not is_installed():
        raise InputError(
            "the Spark engine needs pyspark: run `pip install 'signedspark[spark]'`, "
            "or use --engine local"
        )
    from pyspark.sql import SparkSession

    if (active := _active_session()) is not None:
        if master is not None and not _runs_at(active, master):
            raise InputError(f"--master {master} was given, but another Spark session is active")
        return active
    remote = master if master and master.startswith("sc://") else os.environ.get("SPARK_REMOTE")
    session = SparkSession.builder.remote(remote).getOrCreate() if remote else _start(master)
    _started.append(session)
    return session


def has_session() -> bool:
    """Whether a session is active, or spark-submit or SPARK_REMOTE has one ready."""
    is_ready = bool({"PYSPARK_GATEWAY_PORT", "SPARK_REMOTE"} & os.environ.keys())
    return is_ready or ("pyspark" in sys.modules and _active_session() is not None)


def stop_started_session() -> None:
    """Stop the session that :func:`get_session` started, if it did; never the user's own."""
    while _started:
        with contextlib.suppress(Exception):  # its JVM may be gone already
            _started.pop().stop()


def setting(session: SparkSession, name: str) -> str | None:
    """A setting's value; None if it is not set, or on serverless, which refuses to tell."""
    try:
        return session.conf.get(name, None)
    except Exception:  # It has an error class of its own.
        return None


def master_of(session: SparkSession) -> str | None:
    """Where a session runs, if it tells."""
    return setting(session, "spark.master")


def is_connect(session: SparkSession) -> bool:
    """Whether a session is a client of Spark Connect."""
    return type(session).__module__.startswith("pyspark.sql.connect")


def is_local(master: str | None) -> bool:
    """Whether a master runs everything on this machine."""
    return (master or "").partition("[")[0] in ("local", "local-cluster")


def _runs_at(session: Any, master: str) -> bool:
    """A Connect server has a master of its own, so it is known by the address of its client."""
    if not master.startswith("sc://"):
        return master_of(session) == master
    if not is_connect(session):
        return False
    channel = session.client._builder
    return type(channel)(master).endpoint == channel.endpoint


def _active_session() -> SparkSession | None:
    from pyspark.sql import SparkSession

    try:
        return SparkSession.active()
    except RuntimeError:
        return None


def _start(master: str | None) -> SparkSession:
    from pyspark import SparkConf, SparkContext
    from pyspark.sql import SparkSession

    if "PYSPARK_GATEWAY_PORT" not in os.environ:  # spark-submit has not started a JVM for us
        _require_java()
        if master is None or is_local(master):
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
            os.environ.setdefault("SPARK_DRIVER_MEMORY", f"{_local_memory_gb()}g")
            # A batch job gains nothing from short pauses, which cost a tenth of its CPU time.
            os.environ.setdefault("SPARK_SUBMIT_OPTS", "-XX:+UseParallelGC")
    # Only a running JVM can say what spark-submit and spark-defaults.conf have set.
    try:
        SparkContext._ensure_initialized()
    except RuntimeError:
        raise SystemFailureError(
            "Java could not start Spark, and has printed why above. It must be Java 17 or 21, with "
            "room for SPARK_DRIVER_MEMORY; check JAVA_HOME, or use --engine local"
        ) from None
    conf = SparkConf()
    conf.setMaster(master or conf.get("spark.master") or "local[*]")
    settings = dict(_SETTINGS)
    if is_local(conf.get("spark.master")):
        settings |= _LOCAL_SETTINGS
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
    for key, value in settings.items():
        conf.setIfMissing(key, value)
    conf.set("spark.ui.showConsoleProgress", "false")  # it would draw over our own
    return SparkSession.builder.config(conf=conf).getOrCreate()


def _require_java() -> None:
    home = os.environ.get("JAVA_HOME")
    if shutil.which("java", path=Path(home, "bin") if home else None) is None:
        found = f"JAVA_HOME ({home}) holds no bin/java" if home else "none is on the PATH"
        raise InputError(
            f"Spark needs Java and {found}: install Java 17 or 21 (such as "
            "`apt install openjdk-17-jre-headless`) and set JAVA_HOME, or use --engine local"
        )


def _local_memory_gb() -> int:
    """A third of the machine, since the Python workers need the rest."""
    return max(1, min(_MOST_LOCAL_MEMORY_GB, _machine_bytes() // 3 >> 30))


def _machine_bytes() -> int:
    return sizes.machine_bytes() or _ASSUMED_MEMORY
