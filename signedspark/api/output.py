"""Writing a run's tables, as Parquet, as CSV and into Spark's catalog, and its report page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from signedspark.engines.protocol import Table
from signedspark.progress import stage
from signedspark.report.html import render
from signedspark.storage.folders import OutputFolder
from signedspark.storage.sheets import SPREADSHEET_ROWS

if TYPE_CHECKING:
    from signedspark.api.run import Run


def write_folder(
    run: Run,
    folder: OutputFolder,
    report: dict[str, Any],
    tables: Mapping[str, Table],
    files: Mapping[str, str],
    drawing: Any,
) -> None:
    """Stage all but ``report.json``. Spark has already written the Parquet of its own tables."""
    with stage("Writing"):
        for name, table in tables.items():
            if isinstance(table, pa.Table):
                folder.write_table(name, table, "parquet")
            wants_csv = run.options.get("format") == "csv" or name == "bad_rows"
            if wants_csv and f"{name}.csv" not in files:
                _write_csv(run, folder, name, table)
        for name, text in {**files, "report.html": render(report, drawing)}.items():
            folder.write_text(name, text)


def publish(run: Run, frames: Mapping[str, Table]) -> None:
    """Copy the tables into Spark's catalog, if that was asked for."""
    if prefix := run.options.get("out_tables"):
        from signedspark.engines.spark.writing import save_tables

        save_tables(frames, prefix, overwrite=run.options.get("overwrite", False))


def combine_bad_rows(run: Run, tables: Sequence[Table]) -> tuple[Table, int]:
    """The skipped rows of all inputs as one table, and their number."""
    if all(isinstance(table, pa.Table) for table in tables):
        combined = pa.concat_tables(tables)
        return combined, len(combined)
    frames = [run.workspace.upload(t) if isinstance(t, pa.Table) else t for t in tables]
    combined = run.keep("bad_rows", reduce(lambda one, other: one.unionByName(other), frames))
    return combined, combined.count()


def _write_csv(run: Run, folder: OutputFolder, name: str, table: Table) -> None:
    if isinstance(table, pa.Table):
        folder.write_table(name, table, "csv")
    elif table.count() <= SPREADSHEET_ROWS:
        folder.write_table(name, run.workspace.collect(table), "csv")
    else:
        from signedspark.engines.spark.writing import write_csv_parts

        write_csv_parts(table, f"{folder.staging}/{name}.csv")
