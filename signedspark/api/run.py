"""One call of a verb, from its checked arguments to its result."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import pyarrow as pa

from signedspark.api.options.common import (
    BIPARTITE,
    CATEGORICAL,
    OUT,
    PROGRESS,
    SEED,
    TIME_FORMAT,
    Options,
)
from signedspark.api.options.keywords import name_keywords
from signedspark.api.options.methods import DIRECTED, FEATURES, NODE_TABLE, TIME
from signedspark.api.options.option import Arguments, Command
from signedspark.api.output import Output
from signedspark.api.results.origins import origin_of
from signedspark.api.results.result import Result
from signedspark.engines import plain_cause
from signedspark.engines.choice import EngineSettings, Workload, choose_engine
from signedspark.engines.protocol import Engine
from signedspark.io.locations import is_location
from signedspark.io.reading.options import ReadOptions, Request, Signs
from signedspark.io.reading.sources import Source, as_sources
from signedspark.io.reading.tally import Rows
from signedspark.progress import report_count, stage, timing
from signedspark.redaction import redact_error, redacted
from signedspark.report.html.drawing import Drawing
from signedspark.report.sections import Line
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.modes import Modes
from signedspark.version import FORMAT_VERSION, __version__

_WITH_LOCATIONS = ("input", "warnings", "labels", "node_tables", "spark")


class Run:
    """Gives a verb its options, engine and output, and leaves nothing behind on failure.

    ``arguments`` are the verb's ``locals()`` as it starts. They and ``out`` are checked before any
    work is done.
    """

    def __init__(
        self,
        command: Command,
        arguments: Mapping[str, Any],
        sources: Sequence[object] = (),
        workload: Workload = "as its files",
    ) -> None:
        for name in arguments["options"].keys() - Options.__annotations__.keys():
            raise TypeError(f"{command.name}() got an unexpected keyword argument {name!r}")
        with _for_python():
            self.options = Arguments(command, {**arguments, **arguments["options"]})
            needs = ((BIPARTITE, BIPARTITE), (TIME_FORMAT, TIME), (CATEGORICAL, FEATURES))
            idle = (option for option, other in needs if other.name not in command.options)
            self.options.refuse(idle, f"does not apply to `{command.name}`")
            self._reading = self.options.fill(ReadOptions)
        self.modes = Modes(self._reading.bipartite)
        self.seed = int(self.options[SEED])
        self._command, self._sources, self._workload = command, sources, workload
        # An earlier result stands for its tables, so that it keeps to their engine.
        self._inputs = [
            part
            for source in [*sources, *as_sources(self.options[NODE_TABLE])]
            for part in (source.tables.values() if isinstance(source, Result) else [source])
        ]
        self._began = time.perf_counter()
        self._cleanup, self._scratch = ExitStack(), ExitStack()
        self._warnings: list[str] = []
        self.input: Line = {}  # how the first source was understood
        self.edges: Frame | None = None  # the graph, once it is cleaned or opened
        self.sections: Line = {}  # for the report, from the steps that several verbs share
        self._listed: dict[str, list[Frame]] = {"bad_rows": [], "conflicts": []}

    def __enter__(self) -> Self:
        with _for_python(), self._cleanup as cleanup:
            self._times = cleanup.enter_context(timing(self.options[PROGRESS]))
            kept = self._inputs[self._command.in_place and is_location(self._sources[0]) :]
            self.output = Output(self.options, kept, lambda: self.engine, self.modes, cleanup)
            self.warn(*self.output.warnings)
            cleanup.enter_context(self._scratch)
            self.output.check_catalog(self._command)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        with _for_python():
            self._cleanup.__exit__(*failure)
            if failure[1] is not None and (cause := plain_cause(failure[1])) is not None:
                raise cause from failure[1]
        _reword(failure[1])

    @cached_property
    def engine(self) -> Engine:
        """Started on first use, so that a refusal need not wait for it."""
        settings = self.options.fill(EngineSettings)
        engine = choose_engine(settings, self._inputs, self._workload, self.output.staging)
        self._scratch.callback(engine.close)
        self._cleanup.enter_context(engine.running())
        return engine

    @property
    def reading(self) -> ReadOptions:
        """The call's reading options, with ``bipartite`` once the graph is known to be so."""
        return replace(self._reading, bipartite=True) if self.modes.two else self._reading

    def warn(self, *warnings: str) -> None:
        """Add to the report's warnings, each once."""
        self._warnings += [text for text in dict.fromkeys(warnings) if text not in self._warnings]

    def as_pandas(self, edges: pa.Table) -> Any:
        """Some edges as a pandas frame, with their ids as the user wrote them."""
        origin = origin_of({"input": self.input, **self.modes.report({})}, self._sources)
        shown = self.modes.outward(ArrowFrame(edges)).collect()
        return replace(origin, pandas_labels=True).present("edges", {"edges": shown}, {})

    def source(self, data: object, signs: Signs = "required", **request: Any) -> Source:
        """Data that the call's reading options are meant for."""
        return Source(data, Request(self.reading, signs, **request))

    def read(self, source: Source, *, on_driver: bool = False) -> Frame:
        """Edges, whose ids are tagged with their set of nodes if the graph is bipartite."""
        engine = self.engine
        with stage("Reading"):
            rows = engine.read(source, on_driver=on_driver)
            self.modes.notice(declared := bool(rows.report.get("two_mode")))
            if declared and not self.modes.two and self._reading.bipartite is None:
                self.warn(
                    f"{rows.report['source']} says that it has two modes, but the graph that it "
                    "goes with has one, so an id in both columns is one node; to keep them apart, "
                    "start again with --bipartite."
                )
            return self.modes.inward(self.record(rows))

    def read_as_is(self, source: Source, *, on_driver: bool = False) -> Frame:
        """A table that is not one of edges."""
        engine = self.engine
        with stage("Reading"):
            return self.record(engine.read(source, on_driver=on_driver))

    def record(self, rows: Rows[Frame]) -> Frame:
        """Note how a source was understood, with its warnings and its skipped rows."""
        self.input = self.input or rows.report
        report_count(rows.report.get("rows"), "row")
        self.warn(*rows.warnings)
        self._listed["bad_rows"] += [] if rows.bad_rows is None else [rows.bad_rows]
        return rows.table

    def record_conflicts(self, conflicts: Frame) -> None:
        """Note the pairs whose rows of both signs were merged, for the table ``conflicts``."""
        if conflicts.count():
            self._listed["conflicts"].append(self.engine.checkpoint(conflicts))

    def finish(
        self,
        sections: Mapping[str, Any],
        tables: Mapping[str, Frame] | None = None,
        files: Mapping[str, str] | None = None,
        drawing: Drawing | None = None,
    ) -> Result:
        """Complete the report, write what was asked for, and return it all."""
        tables, files = dict(tables or {}), dict(files or {})
        own = self.modes.report(sections)
        for name, parts in self._listed.items():
            if parts:
                tables[name] = self.output.keep(name, self.engine.union(parts))
        if "bad_rows" in tables:
            own["graph"] = own.get("graph", {}) | {"bad_rows": tables["bad_rows"].count()}
        tables = self.output.write_tables(tables, files)
        about_engine, warnings = self.engine.describe()
        self.warn(*warnings)
        report: Any = {
            "format_version": FORMAT_VERSION,
            "version": __version__,
            "command": self._command.name,
            "engine": self.engine.name,
            **about_engine,
            **({"input": self.input} if self.input else {}),
            **({"directed": True} if self.options[DIRECTED] else {}),
            **own,
            **self.sections,
            "tables": list(tables),
            "warnings": self._warnings,
            "seconds": round(time.perf_counter() - self._began, 3),
            "stages": dict(self._times.seconds),
        }
        report |= redacted({key: report[key] for key in _WITH_LOCATIONS if key in report})
        if self.options[OUT] is not None:
            self._scratch.close()
            self.output.commit(report, files, drawing)
        presented = {name: frame.table for name, frame in self.output.publish(tables).items()}
        if presented and self.options[OUT] is None:
            self._scratch.pop_all()  # the tables read it, so the result becomes its owner
        result = Result(report, presented, files, self.engine.close, self._sources)
        result._made = {name: frame.table for name, frame in tables.items()}
        return result


@contextmanager
def _for_python() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        _reword(error)
        raise


def _reword(error: BaseException | None) -> None:
    """No secret, and keywords in place of flags."""
    redact_error(error)
    name_keywords(error)
