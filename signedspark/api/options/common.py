"""The options that every verb takes: where it runs, how it reads, and what it writes."""

from __future__ import annotations

import re
from functools import partial
from typing import Any, TypedDict

from signedspark.api.options.option import Option
from signedspark.errors import InputError, check_count
from signedspark.io import Location
from signedspark.sizes import task_bytes


class Options(TypedDict, total=False):
    """The keywords below, for editors and type checkers. All but ``spark`` are flags too."""

    engine: str
    seed: int
    overwrite: bool
    format: str
    spark: Any
    master: str | None
    scratch: Location | None
    out_tables: str | None
    append: bool
    out_partition: str | None
    task_memory: str | int | None
    direct_io: bool | None
    progress: bool | None
    src: str | int | None
    dst: str | int | None
    sign: str | int | None
    against: str | int | None
    sep: str | None
    positive: Any
    negative: Any
    unknown: Any
    encoding: str | None
    header: bool | None
    sheet: str | None
    skip_bad_rows: bool
    bipartite: bool | None
    time_format: str | None
    categorical: Any


OUT = Option[Location | None]("out", None, "the folder for the tables and report", "DIR")
OVERWRITE = Option("overwrite", False, "replace an earlier result in --out")
FORMAT = Option(
    "format", "parquet", "csv adds a CSV copy of each table", choices=("parquet", "csv")
)
OUT_TABLES = Option[str | None]("out_tables", None, "also save tables in Spark's catalog", "PREFIX")
APPEND = Option("append", False, "add the rows to those tables, if they exist")


def _check_partition(flag: str, given: object) -> None:
    if not re.fullmatch(r"\w+=[\w.:-]+", str(given), re.ASCII):
        raise InputError(
            f"{flag} must be like day=2024-01-31, with no blank or quote; got {given!r}"
        )


OUT_PARTITION = Option[str | None](
    "out_partition",
    None,
    "replace only this partition of those tables, so that a retry adds no row twice",
    "KEY=VALUE",
    check=_check_partition,
)
WRITING: tuple[Option[Any], ...] = (OVERWRITE, FORMAT, OUT_TABLES, APPEND, OUT_PARTITION)

ENGINE = Option(
    "engine", "auto", "auto uses no Spark for files up to 1 GiB", choices=("auto", "local", "spark")
)
MASTER = Option[str | None]("master", None, "Spark's master URL, to run on a cluster", "URL")
SCRATCH = Option[Location | None]("scratch", None, "temporary folder (default: with --out)", "DIR")
SEED = Option("seed", 0, "the random seed", "N", int, partial(check_count, least=0, most=2**32 - 1))
TASK_MEMORY = Option[str | int | None](
    "task_memory",
    None,
    "memory limit for each Python worker on Spark (default: from the cluster's settings)",
    "SIZE",
    check=task_bytes,
)
DIRECT_IO = Option[bool | None](
    "direct_io",
    None,
    "whether Spark's Python tasks read and write files themselves (default: if they can)",
    action="negatable",
)
PROGRESS = Option[bool | None](
    "progress",
    None,
    "show a line for each stage (default: yes; from Python, only on a terminal or in a notebook)",
    action="negatable",
)
RUNNING: tuple[Option[Any], ...] = (ENGINE, MASTER, SCRATCH, TASK_MEMORY, DIRECT_IO, SEED, PROGRESS)


def _column(name: str, holds: str) -> Option[None]:
    return Option(name, None, f"the column of {holds}: a name or position from 1", "COLUMN")


def _values(name: str, example: str = "") -> Option[None]:
    meaning = f"comma-separated values that mean {name}"
    meaning += f", or a comparison such as '{example}'" if example else ""
    return Option(name, None, meaning, "VALUES", partial(str.split, sep=","), action="extend")


BIPARTITE = Option[bool | None](
    "bipartite",
    None,
    "src and dst are separate sets of nodes, as users and items are (default: if the file says so)",
    action="negatable",
)
TIME_FORMAT = Option[str | None](
    "time_format", None, "a strptime format, for dates that can be read in several ways", "FORMAT"
)
CATEGORICAL = Option[Any](
    "categorical",
    None,
    "features or node attributes that are codes, though they look like numbers",
    "A,B",
    partial(str.split, sep=","),
    action="extend",
)
READING: tuple[Option[Any], ...] = (
    *(_column("src", "source nodes"), _column("dst", "target nodes"), _column("sign", "signs")),
    BIPARTITE,
    Option("against", None, "a column to subtract from the signs, such as down votes", "COLUMN"),
    *(_values("positive", ">=4"), _values("negative", "<=2"), _values("unknown")),
    *(TIME_FORMAT, CATEGORICAL),
    Option("sep", None, "the separator: one character, ::, tab or whitespace"),
    Option("encoding", None, "the text encoding, such as cp1252"),
    Option("header", None, "whether the first row names the columns", action="negatable"),
    Option("sheet", None, "which Excel sheet, Pajek or DL relation, or archived table", "NAME"),
    Option("skip_bad_rows", False, "skip unreadable rows; they are counted, and saved in --out"),
)
"""They are checked together by :class:`signedspark.io.reading.options.ReadOptions`."""
