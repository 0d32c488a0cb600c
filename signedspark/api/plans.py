"""Opening a plan that ``select`` made, from its folder or its result."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.engines.facts import Facts
from signedspark.engines.protocol import Table
from signedspark.errors import InputError
from signedspark.storage.folders import open_folder, read_table


class Plan(NamedTuple):
    """A plan's report, and its tables on the run's engine."""

    report: dict[str, Any]
    table: Table
    queries: Table

    def verify(self, facts: Sequence[Facts]) -> None:
        """Refuse rows that differ from those that ``select`` wrote, by their checksums."""
        written = {line["chunk"]: line["digest"] for line in self.report["chunks"]}
        found = {chunk["chunk"]: chunk["digest"] for chunk in facts}
        if changed := sorted({chunk for chunk, _ in written.items() ^ found.items()}):
            raise InputError(
                f"the plan is incomplete or was edited: chunk {changed[0]} does not match its "
                "checksum; restore the folder, or run `select` again"
            )


def is_plan(source: Any) -> bool:
    """Whether a source is the result or the output folder of ``select``."""
    if isinstance(source, Result):
        return source.report["command"] == "select"
    if not isinstance(source, str | os.PathLike):
        return False
    from signedspark.storage.locations import filesystem

    try:
        files, folder = filesystem(os.fspath(source))
        with files.open_input_stream(f"{folder}/report.json") as report:
            return json.loads(report.read())["command"] == "select"
    except (OSError, ValueError, LookupError, TypeError):
        return False


def load_plan(run: Run, source: Any) -> Plan:
    """Open a plan on the run's engine, whichever engine made it."""
    if isinstance(source, Result) and is_plan(source):
        tables = (run.adopt(source.tables[name]) for name in ("plan", "queries"))
        return Plan(source.report, *tables)
    if not isinstance(source, str | os.PathLike):
        found = source.report["command"] if isinstance(source, Result) else type(source).__name__
        raise InputError(f"a plan is the folder or the result of `select`; got {found}")
    folder = os.fspath(source)
    report = open_folder(folder, "select")
    if run.on_spark:
        return Plan(report, *(run.workspace.read(f"{folder}/{n}") for n in ("plan", "queries")))
    return Plan(report, read_table(folder, "plan"), read_table(folder, "queries"))
