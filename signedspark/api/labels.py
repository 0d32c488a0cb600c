"""Reading labels: answered queries, matched by their ids, and tables of signed pairs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.options import only_spark_reads, session_of
from signedspark.api.plans import Plan
from signedspark.api.run import Run
from signedspark.engines.protocol import Table
from signedspark.errors import InputError
from signedspark.reading.answers import read_answers


def as_sources(labels: Any) -> list[Any]:
    """One source of labels or several, as a list."""
    if labels is None:
        return []
    return list(labels) if isinstance(labels, list | tuple) else [labels]


def read_labels(run: Run, sources: Any, plan: Plan | None = None) -> Table:
    """All labels as rows of ``src``, ``dst``, ``weight`` on the run's engine."""
    sources = as_sources(sources)
    if not sources:
        raise InputError("no labels were given; pass a filled-in queries.csv with --labels")
    by_pair, by_query = [], []
    for source in sources:
        if plan is not None and session_of(source) and "query_id" in getattr(source, "columns", ()):
            by_query.append(_frame_answers(run, source))
            continue
        plan_id = plan.report["plan"]["id"] if plan else None
        answers = None if only_spark_reads(source) else read_answers(source, run.reading, plan_id)
        if answers is None:
            by_pair.append(run.read(source, signs="required"))
            continue
        run.record(answers)
        if len(answers.by_query):
            by_query.append(run.engine.upload(answers.by_query))
        if len(answers.by_pair) or not len(answers.by_query):
            by_pair.append(run.engine.upload(answers.by_pair))
    if plan is not None and by_query:
        by_pair.append(_answered_pairs(run, plan, by_query))
    return run.engine.stack(by_pair)


def _frame_answers(run: Run, frame: Any) -> Table:
    """The signs of a Spark frame of answers, parsed as any others are, under their query ids."""
    twice = frame.withColumn("query_id_again", frame["query_id"])
    rows = run.read(
        twice, signs="required", reading=replace(run.reading, src="query_id", dst="query_id_again")
    )
    if isinstance(rows, pa.Table):
        rows = rows.select(["src", "weight"]).rename_columns(["query_id", "weight"])
        return rows.filter(pc.not_equal(rows["weight"], 0))
    return rows.select(rows["src"].alias("query_id"), "weight").where(rows["weight"] != 0)


def _answered_pairs(run: Run, plan: Plan, answers: Sequence[Table]) -> Table:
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
