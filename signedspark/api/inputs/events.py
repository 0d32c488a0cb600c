"""Rows with times as a log of events, and periods in the units of their times."""

from __future__ import annotations

import math
import re
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.inputs.graphs import clean_graph
from signedspark.api.options.methods import DUPLICATES, REFRESH
from signedspark.api.run import Run
from signedspark.engines.protocol import Cleaning
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.model.events.log import EventLog
from signedspark.progress import report_count, stage
from signedspark.tables.context import TIME
from signedspark.tables.counts import Counts, refuse_empty
from signedspark.tables.frame import Frame
from signedspark.tables.pairs import as_rows
from signedspark.tables.turning import replaced

_SECONDS = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 7 * 86_400}
_EPOCH_SECONDS = (1e8, 1e11)  # from 1973 to the year 5000


def as_events(run: Run, rows: Frame) -> EventLog:
    """Each signed row as an event. There must be some."""
    with stage("Cleaning"):
        events = EventLog.of(run.engine, rows)
        report_count(events.counts["edges"], "event")
    refuse_empty(events.counts)
    run.edges = run.edges or events.frame
    return events


def as_asked(run: Run, rows: Frame, directed: bool, duplicates: str) -> tuple[EventLog, Counts]:
    """The events that ``--duplicates`` makes of some rows, and the report's ``graph`` of those."""
    if duplicates == "events":
        events = as_events(run, rows)
        return events, events.counts | {"nodes": events.count_nodes(run.engine)}
    graph = clean_graph(run, rows, Cleaning(known_only=True, directed=directed))
    return as_events(run, graph.edges().map(as_rows)), graph.counts


def duplicates_of(run: Run, default: str = "events") -> str:
    return run.options[DUPLICATES] or default


def period_of(run: Run, events: EventLog) -> float | None:
    """``--refresh`` in the units of the column: seconds, if it holds dates."""
    if (given := run.options[REFRESH]) is None:
        return None
    found = re.fullmatch(r"(\d+\.?\d*(?:e[+-]?\d+)?) ?([a-z]*)", str(given).strip().lower())
    if found is None or found[2] not in ("", *_SECONDS) or not math.isfinite(float(found[1])):
        raise InputError(
            f"--refresh must be a period such as 1d, 7d or 12h, or a number in the units of the "
            f"time column; got {given!r}"
        )
    if not found[2]:
        return float(found[1])
    if (ticks := ticks_a_second(run, events.times)) is None:
        raise InputError(
            f"--refresh {given} needs dates or Unix times, but the times run from {events.first:g} "
            f"to {events.last:g}; give a number in their own units, such as --refresh 1"
        )
    return float(found[1]) * _SECONDS[found[2]] * ticks


def ticks_a_second(run: Run, times: Array) -> int | None:
    """1 for dates and Unix seconds, 1,000 for milliseconds and so on; None for other numbers."""
    if run.input.get("times_are_dates"):
        return 1
    usual, (least, most) = times[len(times) // 2], _EPOCH_SECONDS
    return next((it for it in (1, 10**3, 10**6, 10**9) if least <= usual / it < most), None)


def with_dates(run: Run, table: Frame) -> Frame:
    """If the input's times were dates, ``time`` as a timestamp again."""
    is_dated = run.input.get("times_are_dates") and TIME in table.columns
    return as_timestamps(table, TIME) if is_dated else table


def as_timestamps(table: Frame, name: str) -> Frame:
    """With a column of seconds since 1970 as instants."""
    return table.map(partial(_with_timestamps, name))


def _with_timestamps(name: str, table: pa.Table) -> pa.Table:
    microseconds = pc.round(pc.multiply(table[name], 1e6)).cast(pa.int64(), safe=False)
    return replaced(table, {name: microseconds.cast(pa.timestamp("us", "UTC"))})
