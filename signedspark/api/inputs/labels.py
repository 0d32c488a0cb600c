"""Query sheets going out, and labels coming in: answered sheets and tables of signed pairs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.inputs.stored import Plan
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io.locations import is_location
from signedspark.io.reading.answers import read_answers
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.rules import without_comparisons
from signedspark.io.reading.sheet_options import read_sheet
from signedspark.io.reading.sources import Source
from signedspark.io.reading.tally import Rows
from signedspark.io.sheets import SPREADSHEET_ROWS, queries_csv, suggestion_ids
from signedspark.tables.frame import ArrowFrame, Frame


def as_sources(labels: Any) -> list[object]:
    """One source of labels or several, as a list."""
    if labels is None:
        return []
    return list(labels) if isinstance(labels, list | tuple) else [labels]


def with_query_ids(run: Run, pairs: pa.Table) -> pa.Table:
    """Put first a ``query_id`` that spells each pair in the user's ids."""
    shown = run.modes.outward(ArrowFrame(pairs.select(["src", "dst"]))).collect()
    return pairs.add_column(0, "query_id", suggestion_ids(shown["src"], shown["dst"]))


def sheet_file(run: Run, count: int, queries: Callable[[], pa.Table]) -> dict[str, str]:
    """``queries.csv``, if so many queries fit a spreadsheet."""
    if count <= SPREADSHEET_ROWS:
        return {"queries.csv": queries_csv(run.modes.outward(ArrowFrame(queries())).collect())}
    run.warn("There are too many queries for a spreadsheet; they are in queries/ only.")
    return {}


def read_labels(run: Run, sources: Sequence[object], plan: Plan | None = None) -> Frame:
    """All labels as rows of ``src``, ``dst``, ``weight``.

    Without a plan there is a graph, for which the reading options may have been meant.
    """
    if not sources:
        raise InputError("no labels were given; pass a filled-in queries.csv with --labels")
    parts = [part for data in sources for part in _read_one(run, data, plan)]
    by_pair = [part for part in parts if "query_id" not in part.columns]
    if plan is not None and (by_query := [part for part in parts if "query_id" in part.columns]):
        by_pair.append(_answered_pairs(run, plan, run.engine.stack(by_query)))
    return run.engine.stack(by_pair)


def _read_one(run: Run, data: object, plan: Plan | None) -> list[Frame]:
    """A source's labels, under their pairs or under their query ids."""
    shared, options = plan is None, run.reading
    if run.engine.has_at_hand(data):
        if answers := read_answers(
            data, options, plan.report["plan"]["id"] if plan else None, shared
        ):
            read = Rows(answers.by_pair, answers.report, answers.warnings, answers.bad_rows)
            by_pair = run.modes.inward(run.record(read.held_as(ArrowFrame)))
            by_query = ArrowFrame(answers.by_query)
            return [part for part in (by_query, by_pair) if part.count()] or [by_pair]
    elif sheet := read_sheet(
        lambda request: run.engine.read(Source(data, request)), _count_answers, options, shared
    ):
        rows = sheet.rows.table
        has_ends = "first" in rows.columns  # under their usual names
        if (
            plan is not None
            and not is_location(data)
            and not (has_ends and _is_suggested(run, rows))
        ):
            return [run.record(sheet.rows).where("weight").select("weight", query_id="src")]
        if has_ends:
            options = sheet.options
    return [_read_pairs(run, data, options, shared)]


def _is_suggested(run: Run, sheet: Frame) -> bool:
    """Whether it answers ``suggest``, whose queries no plan knows by their ids."""
    return bool(run.engine.apply(sheet.select("src"), _suggested).count())


def _suggested(ids: pa.Table) -> pa.Table:
    return ids.filter(pc.starts_with(ids["src"].cast(pa.string()), "s-"))


def _count_answers(rows: Frame) -> int:
    return rows.where("weight").count()


def _read_pairs(run: Run, data: object, options: ReadOptions, shared: bool) -> Frame:
    """Labels are read as the graph was, unless they are laid out otherwise."""
    try:
        return run.read(Source(data, Request(options)))
    except InputError as refusal:
        own = replace(options, src=None, dst=None, sign=None, sep=None, header=None, sheet=None)
        own = own if own.against is None else replace(without_comparisons(own), against=None)
        if not shared or own == options:
            raise
        try:
            rows = run.read(Source(data, Request(own)))
        except InputError:
            raise refusal from None
        run.warn(f"Labels were read without the graph's columns and separator, since {refusal}")
        return rows


def _answered_pairs(run: Run, plan: Plan, answers: Frame) -> Frame:
    resolved = run.engine.resolve(plan.queries, answers)
    if resolved.unknown is not None:
        raise InputError(
            f"the plan has no query {resolved.unknown!r}; its ids run from "
            f"q{plan.report['plan']['id']}-1 to -{plan.report['plan']['queries']}, so this answer "
            "is damaged or belongs to another plan"
        )
    if resolved.contradicted is not None:
        raise InputError(
            f"the answers are contradictory: query {resolved.contradicted} is both positive and "
            "negative; keep one answer for each"
        )
    return resolved.rows
