"""``queries.csv``, and reading it back after a spreadsheet has been at it.

Only the query id is trusted. It starts with a letter and holds only letters, digits and a
hyphen, so no spreadsheet takes it for a number, a date or a formula.
"""

from __future__ import annotations

import base64
import binascii
import hashlib
import io
import os
import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.io.columns import NoQueryIdsError
from signedspark.io.ids import as_integers, read_ids
from signedspark.io.locations import DeltaTableError, local_path
from signedspark.io.options import ReadOptions, Request
from signedspark.io.reading import read_request
from signedspark.io.spreadsheet import write_csv

SPREADSHEET_ROWS = 1_048_575
"""The queries that fit a sheet below its header."""

_PLAN_QUERY = "^q[0-9a-f]{10}-[1-9][0-9]{0,17}$"
_CHECK_BYTES = 4
_BETWEEN = b"\xff"  # Never part of UTF-8.


class Answers(NamedTuple):
    """The answers that were given, once each."""

    by_query: pa.Table  # query_id, weight: answers to the plan's queries.
    by_pair: pa.Table  # src, dst, weight: answers to suggestions, and rows added with no query id.
    report: dict[str, Any]
    warnings: list[str]
    bad_rows: pa.Table | None = None


def suggestion_ids(src: Any, dst: Any) -> pa.Array:
    """Query ids that spell out their pair, so that answers need no folder to be understood.

    >>> suggestion_ids(pa.array([7]), pa.array(["SEPT2"])).to_pylist()
    ['s-g77vgrkqkqziv5eawy']
    """
    pairs = zip(src.to_pylist(), dst.to_pylist(), strict=True)
    payloads = (str(first).encode() + _BETWEEN + str(second).encode() for first, second in pairs)
    codes = (base64.b32encode(payload + _check(payload)).decode() for payload in payloads)
    return pa.array([f"s-{code.rstrip('=').lower()}" for code in codes], pa.string())


def queries_csv(queries: pa.Table) -> str:
    """The text of ``queries.csv``: query_id, src, dst, and an empty sign to fill in."""
    sheet = queries.select(["query_id", "src", "dst"])
    out = io.BytesIO()
    write_csv(sheet.append_column("sign", pa.nulls(len(sheet), pa.int8())), out)
    text = out.getvalue().decode().replace('"', "", 8)  # The header needs no quotes.
    # Without a byte-order mark, Excel shows accented names as garbage.
    return text if text.isascii() else "\ufeff" + text


def read_answers(source: Any, options: ReadOptions, plan_id: str | None) -> Answers | None:
    """Read a filled-in ``queries.csv`` in any format; None if there is no query_id column.

    Blank answers are left out, and repeats that agree count once. Damaged ids, ids of another
    plan than ``plan_id`` and contradictions are refused.
    """
    folder = local_path(source) if isinstance(source, str | os.PathLike) else None
    if (
        folder is not None
        and (folder / "queries.csv").is_file()
        and (folder / "report.json").exists()
    ):
        source = folder / "queries.csv"
    try:
        rows = read_request(source, Request(options, answers=True))
    except (NoQueryIdsError, DeltaTableError):
        return None
    name = rows.report["source"]
    table = rows.table.filter(pc.not_equal(rows.table["weight"], 0))
    ids = pc.utf8_lower(pc.utf8_trim_whitespace(pc.fill_null(table["src"].cast(pa.string()), "")))
    table = table.drop_columns(["src", "dst"]).append_column("query_id", ids)
    added = pc.equal(ids, "")
    answers = _without_repeats(name, table.filter(pc.invert(added)))
    planned = pc.match_substring_regex(answers["query_id"], _PLAN_QUERY)
    by_query = answers.filter(planned)
    _check_plan(name, by_query["query_id"], plan_id)
    by_pair = _pairs(name, answers.filter(pc.invert(planned)), table.filter(added))
    columns = {"query_id": rows.report["columns"]["src"], "sign": rows.report["columns"]["sign"]}
    report = {
        key: value for key, value in rows.report.items() if key not in ("positions", "id_type")
    }
    report |= {"columns": columns, "answers": len(table), "blank": len(rows.table) - len(table)}
    return Answers(by_query, by_pair, report, rows.warnings, rows.bad_rows)


def _check(payload: bytes) -> bytes:
    return hashlib.blake2b(payload, digest_size=_CHECK_BYTES).digest()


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
    decoded = [_decode(source, query) for query in suggested["query_id"].to_pylist()]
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


def _decode(source: str, query: str) -> tuple[str, str]:
    if re.fullmatch("s-[a-z2-7]+", query):
        code = query[2:].upper()
        try:
            content = base64.b32decode(code + "=" * (-len(code) % 8))
        except binascii.Error:
            content = b""
        payload, check = content[:-_CHECK_BYTES], content[-_CHECK_BYTES:]
        if check == _check(payload) and _BETWEEN in payload:
            first, _, second = payload.partition(_BETWEEN)
            return first.decode("utf-8", "replace"), second.decode("utf-8", "replace")
    raise InputError(
        f"{source}: query_id {query[:80]!r} is damaged, or was not written by signedspark; "
        "restore it, or delete the query_id column to match the answers by src and dst"
    )
