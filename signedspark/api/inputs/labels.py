"""Read labels: answered query sheets, tables of signed pairs, and the answers of an audit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.inputs.stored import Plan
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io.files import Folder
from signedspark.io.folders import written_by
from signedspark.io.locations import is_location, parent_of
from signedspark.io.manifest import REPORT
from signedspark.io.reading.answers import Answers, answers_in, read_answers
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.rules import without_comparisons
from signedspark.io.reading.sheet_options import read_sheet
from signedspark.io.reading.sources import Source
from signedspark.io.reading.tally import Rows
from signedspark.io.sheets import REVIEWED, REVIEWED_BOTH_WAYS, SUGGESTED
from signedspark.labelling.answers import answered_pairs, without_signs
from signedspark.tables.frame import ArrowFrame, Frame


class _Part(NamedTuple):
    """Labels under their pairs or their query ids, and the pairs whose other signs they replace."""

    rows: Frame
    replaced: Frame | None = None


def read_labels(
    run: Run, sources: Sequence[object], plan: Plan | None = None, beside: Frame | None = None
) -> Frame:
    """All labels as rows of ``src``, ``dst``, ``weight``, after a graph's own rows ``beside`` them.

    Without a plan there is a graph, for which the reading options may have been meant. A pair's
    rows add up, except that the last answer to a review takes the place of all its others.
    """
    if not sources:
        raise InputError("no labels were given; pass a filled-in queries.csv with --labels")
    parts = [part for data in sources for part in _read_one(run, data, plan)]
    plain = [part.rows for part in parts if part.replaced is None]
    by_pair = [*filter(None, [beside]), *(it for it in plain if "query_id" not in it.columns)]
    if plan is not None and (by_query := [it for it in plain if "query_id" in it.columns]):
        answers = run.engine.union(by_query)
        by_pair.append(answered_pairs(run.engine, plan.queries, answers, plan.report["plan"]))
    for rows, replaced in parts:
        if replaced is not None:
            by_pair = [*(without_signs(run.engine, it, replaced) for it in by_pair), rows]
    return run.engine.union(by_pair)


def _read_one(run: Run, data: object, plan: Plan | None) -> list[_Part]:
    shared, options, plan_id = plan is None, run.reading, plan and plan.report["plan"]["id"]
    if run.engine.reads_on_driver(data):
        if answers := read_answers(data, options, plan_id, shared):
            return _parts_of(run, answers)
    elif sheet := read_sheet(
        lambda request: run.engine.read(Source(data, request)), _count_answers, options, shared
    ):
        rows = sheet.rows.table
        if _has_ids(rows, REVIEWED, REVIEWED_BOTH_WAYS):
            return _parts_of(run, answers_in(sheet.rows.held_as(lambda it: it.collect()), plan_id))
        has_ends = "first" in rows.columns  # under their usual names
        # No plan knows the queries of `suggest` by their ids.
        if plan and not is_location(data) and not (has_ends and _has_ids(rows, SUGGESTED)):
            answered = run.record(sheet.rows).where("weight", "!=", 0)
            return [_Part(answered.select("weight", query_id="src"))]
        if has_ends:
            options = sheet.options
    return [_Part(_read_pairs(run, data, options, shared))]


def _parts_of(run: Run, answers: Answers) -> list[_Part]:
    read = Rows(answers.by_pair, answers.report, answers.warnings, answers.bad_rows)
    by_pair = _Part(run.modes.inward(run.record(read.held_as(ArrowFrame))))
    if answers.replaced is not None:
        by_pair = by_pair._replace(replaced=run.modes.inward(ArrowFrame(answers.replaced)))
    by_query = _Part(ArrowFrame(answers.by_query))
    return [part for part in (by_query, by_pair) if part.rows.count()] or [by_pair]


def _has_ids(sheet: Frame, *prefixes: str) -> bool:
    return bool(sheet.select("src").flat_map(partial(_starting_with, prefixes)).count())


def _starting_with(prefixes: tuple[str, ...], ids: pa.Table) -> pa.Table:
    return ids.filter(
        pc.match_substring_regex(ids["src"].cast(pa.string()), f"^({'|'.join(prefixes)})")
    )


def _count_answers(rows: Frame) -> int:
    return rows.where("weight", "!=", 0).count()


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


def read_audit(run: Run, source: object, plan: Plan | None) -> tuple[Frame, int]:
    """The rows of an audit's answers, and the blanks that a query sheet leaves out of them."""
    if is_location(source):
        is_sheet = str(source).endswith("queries.csv")
        _refuse_chosen(parent_of(source) if is_sheet else str(source))
    if not run.engine.reads_on_driver(source):
        return read_labels(run, [source]), 0
    sheet = read_answers(source, run.reading, plan and plan.report["plan"]["id"], plan is None)
    if sheet is not None and len(sheet.by_query):
        raise _not_uniform("select")
    if sheet is not None and sheet.replaced is not None:
        raise _not_uniform("review")
    return read_labels(run, [source], plan), sheet.report["blank"] if sheet else 0


def _refuse_chosen(folder: str) -> None:
    if written_by(folder) == "suggest":
        report = Folder(folder).read_json(REPORT) or {}
        if not report.get("suggestions", {}).get("audit"):
            raise _not_uniform("suggest --count")


def _not_uniform(command: str) -> InputError:
    return InputError(
        f"--audit was given the queries of `{command}`, which are no fair sample; pass them with "
        "--labels, and draw an audit with `suggest --audit N`"
    )
