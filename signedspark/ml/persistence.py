"""Save and load a stage with DataFrames alone, since pyspark's own writer needs a JVM.

The metadata are those that ``Pipeline.load`` expects of a stage that is written in Python.
"""

from __future__ import annotations

import json
import os
import time
from typing import Any

import pyarrow as pa
from pyspark.ml.util import MLReadable, MLReader, MLWritable, MLWriter
from pyspark.sql import SparkSession

from signedspark.api.results.result import Result
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.session import get_session
from signedspark.errors import InputError
from signedspark.redaction import redacted
from signedspark.version import FORMAT_VERSION


class Persistent(MLWritable, MLReadable[Any]):
    """A stage's ``save`` and ``load``, on any file system of the session."""

    def write(self) -> MLWriter:
        return _Writer(self)

    @classmethod
    def read(cls) -> MLReader[Any]:
        return _Reader(cls)

    def _save_data(self, session: SparkSession, path: str) -> None:
        """Save what the stage holds beside its parameters."""

    def _load_data(self, session: SparkSession, path: str) -> None:
        """Undo :meth:`_save_data`."""


def write_model(session: SparkSession, fitted: Result, path: str) -> None:
    _write_json(session, {"report": fitted.report, "files": fitted.files}, f"{path}/model")
    for name, table in fitted.tables.items():
        rows = SparkFrame.sent(session, table).table if isinstance(table, pa.Table) else table
        rows.write.parquet(f"{path}/{name}")


def read_model(session: SparkSession, path: str) -> Result:
    stored = _read_json(session, f"{path}/model")
    if (version := stored["report"]["format_version"]) > FORMAT_VERSION:
        raise InputError(f"{path} has the newer format_version {version}; upgrade signedspark")
    tables = {name: session.read.parquet(f"{path}/{name}") for name in stored["report"]["tables"]}
    return Result(stored["report"], tables, stored["files"])


class _Writer(MLWriter):
    def __init__(self, stage: Any) -> None:
        super().__init__()
        self._stage = stage

    def save(self, path: str) -> None:
        stage, session = self._stage, get_session()
        # A first write to the folder itself refuses or clears it, whatever its file system is.
        nothing = session.range(0, numPartitions=1).selectExpr("'' AS value")
        nothing.write.mode("overwrite" if self.shouldOverwrite else "error").text(path)
        stage._save_data(session, path)
        metadata = {
            "class": f"signedspark.ml.{type(stage).__name__}",
            "timestamp": round(time.time() * 1000),
            "sparkVersion": session.version,
            "uid": stage.uid,
            "paramMap": {it.name: stage.getOrDefault(it) for it in stage.params if stage.isSet(it)},
            "defaultParamMap": {},
            "language": "Python",
        }
        _write_json(session, redacted(metadata), f"{path}/metadata")


class _Reader(MLReader[Any]):
    def __init__(self, kind: type) -> None:
        super().__init__()
        self._kind = kind

    def load(self, path: str) -> Any:
        metadata = _read_json(session := get_session(), f"{path}/metadata")
        if not metadata["class"].endswith(f".{self._kind.__name__}"):
            raise InputError(f"{path} holds a {metadata['class']}, not a {self._kind.__name__}")
        stage = self._kind()._resetUid(metadata["uid"]).setParams(**metadata["paramMap"])
        stage._load_data(session, path)
        return stage


def _write_json(session: SparkSession, content: Any, path: str) -> None:
    line = json.dumps(content, default=os.fspath)
    session.createDataFrame([(line,)], "value string").coalesce(1).write.text(path)


def _read_json(session: SparkSession, path: str) -> Any:
    return json.loads(session.read.text(path).take(1)[0][0])
