"""Where a run's tables and report go: the folder ``out``, and the catalog."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack

from signedspark.engines.protocol import Catalog, Engine
from signedspark.options.common import FORMAT, OUT, OUT_TABLES, OVERWRITE
from signedspark.options.option import Arguments, Command
from signedspark.progress import stage
from signedspark.report.html import render
from signedspark.report.html.drawing import Drawing
from signedspark.report.sections import Report
from signedspark.storage.folders import OutputFolder
from signedspark.storage.locations import inside
from signedspark.tables.frame import Frame


class Output:
    """The folder is staged at once, and ``cleanup`` removes it unless it was committed."""

    def __init__(
        self,
        options: Arguments,
        inputs: Sequence[object],
        engine: Callable[[], Engine],
        cleanup: ExitStack,
    ) -> None:
        self._options, self._inputs, self._engine = options, inputs, engine
        self._folder: OutputFolder | None = None
        self._catalog: Catalog | None = None
        self._written: set[str] = set()
        if (out := options[OUT]) is not None:
            folder = OutputFolder(out, overwrite=options[OVERWRITE], inputs=inputs)
            self._folder = cleanup.enter_context(folder)
        self.staging = self._folder.staging if self._folder else None
        self.warnings = self._folder.warnings if self._folder else []

    def check_catalog(self, command: Command) -> None:
        if (prefix := self._options[OUT_TABLES]) is not None:
            self._catalog = self._engine().catalog(prefix, self._options[OVERWRITE])
            self._catalog.check(command.tables, command.optional_tables, self._inputs)

    def check_columns(self, names: Sequence[str]) -> None:
        if self._catalog is not None:
            self._catalog.check_columns(names)

    def keep(self, name: str | None, frame: Frame) -> Frame:
        """Compute a frame now. One with a ``name`` goes straight to its place in the folder."""
        if name in self._written:
            return frame
        with stage(f"Writing {name or 'a table'}"):
            if self._folder is None or name is None:
                return self._engine().keep(frame)
            self._written.add(name)
            return self._engine().write(frame, self._folder, name)

    def write_tables(self, tables: dict[str, Frame], files: Mapping[str, str]) -> dict[str, Frame]:
        """Stage every table. ``files`` may hold a table's CSV already."""
        if self._folder is None:
            return tables
        tables = {name: self.keep(name, frame) for name, frame in tables.items()}
        for name, frame in tables.items():
            if (
                self._options[FORMAT] == "csv" or name == "bad_rows"
            ) and f"{name}.csv" not in files:
                with stage(f"Writing {name}.csv"):
                    self._engine().write_csv(frame, self._folder, name)
        return tables

    def commit(self, report: Report, files: Mapping[str, str], drawing: Drawing | None) -> None:
        """Add the files and the page, and put the folder in place."""
        if self._folder is not None:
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
