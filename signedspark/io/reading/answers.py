"""Read a filled-in ``queries.csv``. Spreadsheets alter node ids, so only query ids are used."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.io.files import Folder
from signedspark.io.folders import written_by
from signedspark.io.locations import inside, is_location
from signedspark.io.reading.edges import read_request
from signedspark.io.reading.ids import as_integers, read_ids
from signedspark.io.reading.options import ReadOptions
from signedspark.io.reading.sheet_options import read_sheet
from signedspark.io.reading.tally import Rows
from signedspark.io.sheets import PLAN_PREFIX, REVIEWED, REVIEWED_BOTH_WAYS, suggested_pair
from signedspark.tables.buffers import to_numpy

_PLAN_QUERY = f"^{PLAN_PREFIX}[1-9][0-9]{{0,17}}$"


class Answers(NamedTuple):
    """The answers that were given, once each."""

    by_query: pa.Table  # query_id, weight: answers to the plan's queries.
    by_pair: pa.Table  # src, dst, weight: answers to suggestions, and rows added with no query id.
    report: dict[str, Any]
    warnings: list[str]
    bad_rows: pa.Table | None = None
    replaced: pa.Table | None = None  # src, dst: the rows whose signs answers to a review replace


def read_answers(
    source: Any, options: ReadOptions, plan_id: str | None, shared: bool = False
) -> Answers | None:
    """Read a filled-in ``queries.csv`` in any format; None if there is no query_id column.

    Blank answers are left out, and repeats that agree count once. Damaged ids, ids of another
    plan than ``plan_id`` and contradictions are refused. ``shared`` says that a graph was read with
    these options too.
    """
    if is_location(source) and written_by(source) and "queries.csv" in Folder(source).names():
        source = inside(source, "queries.csv")
    sheet = read_sheet(partial(read_request, source), _count_answers, options, shared)
    return None if sheet is None else answers_in(sheet.rows, plan_id)


def answers_in(rows: Rows[pa.Table], plan_id: str | None) -> Answers:
    """The answers of a sheet that has been read."""
    name = rows.report["source"]
    table = rows.table.filter(pc.not_equal(rows.table["weight"], 0))
    ids = pc.utf8_lower(pc.utf8_trim_whitespace(pc.fill_null(table["src"].cast(pa.string()), "")))
    table = table.drop_columns(["src", "dst"]).append_column("query_id", ids)
    added = pc.equal(ids, "")
    answers = _without_repeats(name, table.filter(pc.invert(added)))
    planned = pc.match_substring_regex(answers["query_id"], _PLAN_QUERY)
    by_query = answers.filter(planned)
    _check_plan(name, by_query["query_id"], plan_id)
    spelled = answers.filter(pc.invert(planned))
    by_pair = _pairs(name, spelled, table.filter(added))
    replaced = _replaced(spelled["query_id"], by_pair[: len(spelled)])
    columns = {"query_id": rows.report["columns"]["src"], "sign": rows.report["columns"]["sign"]}
    report = {
        key: value for key, value in rows.report.items() if key not in ("positions", "id_type")
    }
    report |= {"columns": columns, "answers": len(table), "blank": len(rows.table) - len(table)}
    return Answers(by_query, by_pair, report, rows.warnings, rows.bad_rows, replaced)


def _replaced(query_ids: pa.ChunkedArray, pairs: pa.Table) -> pa.Table | None:
    one_way, both_ways = (
        pairs.select(["src", "dst"]).filter(pc.starts_with(query_ids, prefix))
        for prefix in (REVIEWED, REVIEWED_BOTH_WAYS)
    )
    back = both_ways.select(["dst", "src"]).rename_columns(["src", "dst"])
    rows = pa.concat_tables([one_way, both_ways, back])
    return rows.group_by(["src", "dst"], use_threads=False).aggregate([]) if len(rows) else None


def _count_answers(table: pa.Table) -> int:
    return int(np.count_nonzero(to_numpy(table["weight"])))


def _without_repeats(source: str, answers: pa.Table) -> pa.Table:
    spans = answers.group_by("query_id", use_threads=False).aggregate(
        [("weight", "min"), ("weight", "max")]
    )
    low, high = spans["weight_min"].to_numpy(), spans["weight_max"].to_numpy()
    if len(torn := np.flatnonzero((low < 0) & (high > 0))):
        raise InputError(
            f"{source} has contradictory answers: query {spans['query_id'][int(torn[0])]} is both "
            f"positive and negative ({len(torn):,} such in all); keep one answer for each"
        )
    return pa.table({"query_id": spans["query_id"], "weight": np.where(low < 0, low, high)})


def _check_plan(source: str, ids: pa.ChunkedArray, plan_id: str | None) -> None:
    if plan_id is None and len(ids):
        raise InputError(
            f"{source} answers the queries of a plan, such as {ids[0]}; give it to `predict` "
            "together with that plan's folder"
        )
    foreign = ids.filter(pc.invert(pc.starts_with(ids, f"q{plan_id}-")))
    if len(foreign):
        raise InputError(
            f"{source} answers another plan: it has query_id {foreign[0]}, and this plan's start "
            f"with q{plan_id}. Give the plan that it came from, or delete the query_id column to "
            "match the answers by src and dst"
        )


def _pairs(source: str, suggested: pa.Table, added: pa.Table) -> pa.Table:
    decoded = [suggested_pair(source, query) for query in suggested["query_id"].to_pylist()]
    ends = []
    for side, column in enumerate(("first", "second")):
        typed = pa.nulls(len(added), pa.string())
        if len(added) and column in added.column_names:
            typed = read_ids(added[column].combine_chunks(), column).ids
        if typed.null_count:
            raise InputError(
                f"{source} has a sign in a row with no query_id, and no src and dst either; "
                "complete the row or delete it"
            )
        spelled = pa.array([pair[side] for pair in decoded], pa.string())
        ends.append(pa.concat_arrays([spelled, typed.cast(pa.string())]))
    src, dst = as_integers(ends[0]), as_integers(ends[1])
    if src is None or dst is None:
        src, dst = ends
    weight = np.concatenate([suggested["weight"].to_numpy(), added["weight"].to_numpy()])
    return pa.table({"src": src, "dst": dst, "weight": weight})
