"""The keywords that every verb takes, and the choice of engine that follows from them."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence
from typing import Any, TypedDict

from signedspark.engines.spark.session import is_installed
from signedspark.errors import InputError, check_choice, check_count
from signedspark.reading.options import ReadOptions

Location = str | os.PathLike[str]

ENGINES = ("auto", "local", "spark")
FORMATS = ("parquet", "csv")
LOCAL_BYTES = 1 << 30
"""With ``engine="auto"``, local files of up to this size, uncompressed, stay off Spark."""


class Options(TypedDict, total=False):
    """Common keywords. Each is also a flag of the command, apart from ``spark``."""

    engine: str  # "auto", "local" or "spark"
    seed: int
    overwrite: bool  # replace an earlier result at `out`
    format: str  # "csv" writes each table as CSV too
    spark: Any  # a session to run on
    master: str | None  # where to start a session if there is none
    scratch: Location | None  # a folder for Spark's intermediate data
    out_tables: str | None  # also save each table in Spark's catalog, as PREFIX_name
    src: str | int | None
    dst: str | int | None
    sign: str | int | None
    sep: str | None
    positive: Any
    negative: Any
    unknown: Any
    encoding: str | None
    header: bool | None
    sheet: str | None
    skip_bad_rows: bool


def check_options(command: str, options: Options) -> None:
    """Refuse a keyword or a value that means nothing."""
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"{command}() got an unexpected keyword argument {name!r}")
    check_choice("--engine", options.get("engine", "auto"), ENGINES)
    check_choice("--format", options.get("format", "parquet"), FORMATS)
    check_count("--seed", options.get("seed", 0), least=0, most=2**32 - 1)
    if options.get("engine") == "local" and options.get("out_tables"):
        raise InputError("--out-tables writes to Spark's catalog, so it needs --engine spark")


def read_options(options: Options) -> ReadOptions:
    """The keywords that say how to read a table."""
    names = {field.name for field in dataclasses.fields(ReadOptions)}
    given: dict[str, Any] = {name: value for name, value in options.items() if name in names}
    return ReadOptions(**given)


def session_of(source: Any) -> Any:
    """The session of a Spark DataFrame or a GraphFrame; None for any other source."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "graphframes" in libraries:
        return source.edges.sparkSession
    return getattr(source, "sparkSession", None) if "pyspark" in libraries else None


def only_spark_reads(source: Any) -> bool:
    """Whether a source is a Spark frame, a catalog table or on another file system."""
    from signedspark.reading.edges import local_size

    if isinstance(source, str | os.PathLike):
        return local_size(source) is None
    return session_of(source) is not None


def wants_spark(options: Options, inputs: Sequence[Any], *, scales: bool) -> bool:
    """Choose the engine. ``scales`` says whether the command gains from Spark on a large file."""
    from signedspark.reading.edges import local_size

    if (engine := options.get("engine", "auto")) != "auto":
        return engine == "spark"
    if any(options.get(name) is not None for name in ("spark", "master", "out_tables")):
        return True
    if any(only_spark_reads(source) for source in inputs):
        return True
    paths = [source for source in inputs if isinstance(source, str | os.PathLike)]
    return scales and sum(local_size(path) or 0 for path in paths) > LOCAL_BYTES and is_installed()
