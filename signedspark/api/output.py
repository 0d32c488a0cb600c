"""Where a run's tables and report go: the folder ``out``, and the catalog."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial

from signedspark.api.options.common import APPEND, FORMAT, OUT, OUT_PARTITION, OUT_TABLES, OVERWRITE
from signedspark.api.options.option import Arguments, Command
from signedspark.engines.protocol import Catalog, Engine, TableTarget
from signedspark.io.folders import OutputFolder
from signedspark.io.locations import inside
from signedspark.progress import report_count, stage
from signedspark.report.html import render
from signedspark.report.html.drawing import Drawing
from signedspark.report.sections import Report
from signedspark.tables.frame import Frame
from signedspark.tables.modes import Modes


class Output:
    """The folder is staged at once, and ``cleanup`` removes it unless it was committed."""

    def __init__(
        self,
        options: Arguments,
        inputs: Sequence[object],
        engine: Callable[[], Engine],
        modes: Modes,
        cleanup: ExitStack,
    ) -> None:
        self._options, self._inputs, self._engine, self._modes = options, inputs, engine, modes
        self._folder: OutputFolder | None = None
        self._catalog: Catalog | None = None
        self._written: set[str] = set()
        if (out := options[OUT]) is not None:
            folder = OutputFolder(out, overwrite=options[OVERWRITE], inputs=inputs)
            self._folder = cleanup.enter_context(folder)
        self.staging = self._folder.staging if self._folder else None
        self.warnings = self._folder.warnings if self._folder else []

    def check_catalog(self, command: Command) -> None:
        options = self._options
        if options[OUT_PARTITION] is not None:
            options.refuse([APPEND], "adds rows, and --out-partition replaces some; give only one")
        if options[OUT_TABLES] is None:
            options.refuse([APPEND, OUT_PARTITION], "applies only to --out-tables")
        else:
            self._catalog = self._engine().catalog(options.fill(TableTarget))
            self._catalog.check(command.tables, command.optional_tables, self._inputs)

    def check_columns(self, names: Sequence[str]) -> None:
        if self._catalog is not None:
            self._catalog.check_columns(names)

    def keep(self, name: str, frame: Frame) -> Frame:
        """Compute one of the result's tables now: into its place in the folder, if there is one."""
        if name in self._written:
            return frame
        if self._folder is not None:
            return self._modes.outside(frame, name, partial(self._write, self._folder, name))
        with stage(f"Writing {name}"):
            return self._engine().checkpoint(frame)

    def write_tables(self, tables: dict[str, Frame], files: Mapping[str, str]) -> dict[str, Frame]:
        """Stage every table, with the user's ids. ``files`` may hold a table's CSV already."""
        tables = {name: self._modes.outward(frame, name) for name, frame in tables.items()}
        if self._folder is None:
            return tables
        tables = {name: self._write(self._folder, name, frame) for name, frame in tables.items()}
        for name, frame in tables.items():
            as_csv = self._options[FORMAT] == "csv" or name in ("bad_rows", "conflicts")
            if as_csv and f"{name}.csv" not in files:
                with stage(f"Writing {name}.csv"):
                    self._engine().write(frame, self._folder, name, "csv")
        return tables

    def commit(self, report: Report, files: Mapping[str, str], drawing: Drawing | None) -> None:
        """Add the files and the page, and put the folder in place."""
        if self._folder is not None:
            if drawing is not None:
                pairs, cluster = drawing
                drawing = pairs._replace(ids=self._modes.names(pairs.ids)), cluster
            for name, text in {**files, "report.html": render(report, drawing)}.items():
                self._folder.write_text(name, text)
            self._folder.commit(report)

    def publish(self, tables: Mapping[str, Frame]) -> dict[str, Frame]:
        """The tables as the user gets them, after saving them in the catalog if that was asked."""
        out, present = self._options[OUT], self._engine().present
        frames = {
            name: present(frame, None if out is None else inside(out, name))
            for name, frame in tables.items()
        }
        if self._catalog is not None:
            self._catalog.save(frames)
        return frames

    def _write(self, folder: OutputFolder, name: str, frame: Frame) -> Frame:
        if name in self._written:
            return frame
        self._written.add(name)
        with stage(f"Writing {name}"):
            written = self._engine().write(frame, folder, name, "parquet")
            report_count(written.count(), "row")
            return written
