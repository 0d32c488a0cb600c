"""One call of a verb: its engine, its input, its output folder and its scratch data."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import pyarrow as pa

from signedspark.api.options import (
    Location,
    Options,
    check_options,
    only_spark_reads,
    read_options,
    session_of,
    wants_spark,
)
from signedspark.api.result import Result
from signedspark.engines.protocol import Engine, Table
from signedspark.engines.spark.failures import plain_cause
from signedspark.errors import InputError
from signedspark.progress import stage
from signedspark.reading.options import ReadOptions, Signs
from signedspark.storage.folders import OutputFolder
from signedspark.version import FORMAT_VERSION, __version__

if TYPE_CHECKING:
    from signedspark.engines.spark.workspace import Workspace

MAX_DRIVER_ROWS = 50_000_000
"""The most rows that are collected from Spark for a learner that runs on the driver."""
_DRIVER_COMMANDS = ("cluster", "online")


class Run:
    """Checks the options and ``out`` before any work, and leaves nothing behind on failure."""

    def __init__(
        self, command: str, out: Location | None, options: Options, inputs: Sequence[Any] = ()
    ) -> None:
        check_options(command, options)
        self.command, self.options, self.sources = command, options, list(inputs)
        # An earlier result stands for its tables, so that it keeps to their engine.
        self.inputs = [
            part
            for source in inputs
            for part in (source.tables.values() if isinstance(source, Result) else [source])
        ]
        self.seed = int(options.get("seed", 0))
        self.reading = read_options(options)
        self.on_spark = wants_spark(options, self.inputs, scales=command not in _DRIVER_COMMANDS)
        self._began = time.perf_counter()
        self._out = None if out is None else os.fspath(out)
        self._folder: OutputFolder | None = None
        self._cleanup = ExitStack()
        self._scratch = ExitStack()
        self._warnings: list[str] = []
        self.input: dict[str, Any] = {}  # how the first source was understood
        self._bad_rows: list[Table] = []
        self._kept: list[Table] = []

    def __enter__(self) -> Self:
        if self._out is not None:
            overwrite = self.options.get("overwrite", False)
            folder = OutputFolder(self._out, overwrite=overwrite, inputs=self.inputs)
            self._folder = self._cleanup.enter_context(folder)
            self.warn(*folder.warnings)
        self._cleanup.enter_context(self._scratch)
        if self.options.get("out_tables") is not None:
            with self._cleanup:  # a refusal must leave no staged folder behind
                self._check_tables()
                self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._cleanup.__exit__(*failure)
        if failure[1] is not None and (cause := plain_cause(failure[1])) is not None:
            raise cause from failure[1]

    @cached_property
    def workspace(self) -> Workspace:
        """Spark, started if need be, with scratch space."""
        from signedspark.engines.spark.session import get_session, scratch_parent

        brought = [self.options.get("spark"), *map(session_of, self.inputs)]
        with stage("Starting Spark"):
            session = next(filter(None, brought), None) or get_session(self.options.get("master"))
        from signedspark.engines.spark.workspace import Workspace

        staging = self._folder.staging if self._folder else None
        workspace = Workspace(
            session, scratch_parent(session, self.options.get("scratch"), staging)
        )
        self._scratch.callback(workspace.close)
        return workspace

    @cached_property
    def engine(self) -> Engine:
        if self.on_spark:
            workspace = self.workspace  # first, since it explains a missing pyspark
            from signedspark.engines.spark.engine import SparkEngine

            return SparkEngine(workspace)
        from signedspark.engines.local.engine import LocalEngine

        return LocalEngine()

    def warn(self, *warnings: str) -> None:
        """Add to the report's warnings, each once."""
        self._warnings += [text for text in dict.fromkeys(warnings) if text not in self._warnings]

    def read(
        self,
        source: Any,
        *,
        signs: Signs = "required",
        keep_columns: bool = False,
        reading: ReadOptions | None = None,
    ) -> Table:
        """The rows of a source, on this run's engine."""
        request = {"signs": signs, "keep_columns": keep_columns}
        if self.on_spark:
            return self._read(source, reading, request, with_spark=True)
        return self.read_on_driver(source, reading=reading, **request)

    def read_on_driver(
        self, source: Any, *, reading: ReadOptions | None = None, **request: Any
    ) -> pa.Table:
        """The rows of a source in memory, by way of Spark if only Spark can read it."""
        if not only_spark_reads(source):
            return self._read(source, reading, request, with_spark=False)
        rows = self._read(source, reading, request, with_spark=True)
        if rows.limit(MAX_DRIVER_ROWS + 1).count() > MAX_DRIVER_ROWS:
            raise InputError(
                f"this runs on the driver, which takes at most {MAX_DRIVER_ROWS:,} rows from "
                "Spark; pass a part of the graph, or use `evaluate` or `fit` with --engine spark"
            )
        return self.workspace.collect(rows)

    def adopt(self, table: Table) -> Table:
        """A table of an earlier result, on this run's engine."""
        if isinstance(table, pa.Table):
            return self.engine.upload(table)
        return table if self.on_spark else self.workspace.collect(table)

    def keep(self, name: str | None, table: Table) -> Table:
        """Compute a lazy table now, so that it is cheap to read again.

        A table with a ``name`` is an output, and goes straight to its place in ``out``.
        """
        if isinstance(table, pa.Table) or any(table is kept for kept in self._kept):
            return table
        with stage(f"Writing {name or 'a table'}"):
            if self._folder is None or name is None:
                table = self.workspace.save(table, name or "table")
            else:
                table = self.workspace.write(table, f"{self._folder.staging}/{name}")
                self._kept.append(table)
        return table

    def finish(
        self,
        report: Mapping[str, Any],
        tables: Mapping[str, Table] | None = None,
        *,
        files: Mapping[str, str] | None = None,
        drawing: Any = None,
    ) -> Result:
        """Complete the report, write everything if there is an ``out``, and return it all."""
        from signedspark.api.output import combine_bad_rows, publish, write_folder

        tables, files = dict(tables or {}), dict(files or {})
        report = dict(report)
        if self._bad_rows:
            tables["bad_rows"], skipped = combine_bad_rows(self, self._bad_rows)
            report["graph"] = report.get("graph", {}) | {"bad_rows": skipped}
        if self._folder is not None:
            tables = {name: self.keep(name, table) for name, table in tables.items()}
        report = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "command": self.command,
            "engine": "spark" if self.on_spark else "local",
            **({"input": self.input} if self.input else {}),
            **report,
            "tables": list(tables),
            "warnings": self._warnings,
            "seconds": round(time.perf_counter() - self._began, 3),
        }
        if self._folder is not None:
            write_folder(self, self._folder, report, tables, files, drawing)
            self._scratch.close()
            self._folder.commit(report)
        if self.on_spark:
            tables = {name: self._frame(name, table) for name, table in tables.items()}
            publish(self, tables)
        lives_in_scratch = self.on_spark and self._folder is None and tables
        release = self._scratch.pop_all().close if lives_in_scratch else None
        return Result(report, tables, files, release, self.sources)

    def record(self, rows: Any) -> None:
        """Note how a source was understood, with its warnings and its skipped rows."""
        self.input = self.input or rows.report
        self.warn(*rows.warnings)
        if getattr(rows, "bad_rows", None) is not None:
            self._bad_rows.append(rows.bad_rows)

    def _check_tables(self) -> None:
        session = self.workspace.session
        from signedspark.engines.spark.writing import check_tables

        prefix, overwrite = self.options["out_tables"], self.options.get("overwrite", False)
        check_tables(session, prefix, self.command, overwrite=overwrite, inputs=self.inputs)

    def _read(
        self, source: Any, reading: ReadOptions | None, request: dict[str, Any], *, with_spark: bool
    ) -> Table:
        rows: Any
        if with_spark:
            workspace = self.workspace
            from signedspark.engines.spark.reading.sources import read_edges as read_with_spark

            with stage("Reading"):
                rows = read_with_spark(workspace, source, reading or self.reading, **request)
        else:
            from signedspark.reading.edges import read_edges

            with stage("Reading"):
                rows = read_edges(source, reading or self.reading, **request)
        self.record(rows)
        return rows.table

    def _frame(self, name: str, table: Table) -> Table:
        """A table as a DataFrame that outlives this run."""
        in_memory = isinstance(table, pa.Table)
        if self._out is not None:
            return self.workspace.read(f"{self._out}/{name}", None if in_memory else table.schema)
        return self.workspace.upload(table) if in_memory else table
