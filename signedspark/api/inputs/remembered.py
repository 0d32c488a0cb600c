"""A model remembers the columns of its fit, and how they were read, for the tables that follow."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from signedspark.api.run import Run
from signedspark.io.reading.head import NoColumnError
from signedspark.io.reading.names import end_pairs
from signedspark.io.reading.options import ReadOptions, Request, Signs
from signedspark.io.reading.sources import Source
from signedspark.io.reading.values import NUMBERS, PLAIN
from signedspark.model.model import ModelSection
from signedspark.tables.context import beside_own
from signedspark.tables.frame import Frame

_ENDS, _SIGN = ("src", "dst"), ("sign", "against")
_MEANINGS = ("positive", "negative", "unknown")
_WITH_OWN_ENDS = ("matrix", "matrix market", "sif")


def reading_of(read: Mapping[str, Any], options: ReadOptions | None = None) -> dict[str, Any]:
    """The model's ``reading``, from the ``input`` of a report and the options that gave it."""
    columns = read.get("columns", {})
    if read.get("header") is False or columns.get("src") == "column_1":
        columns = read["positions"]
    found = {role: columns.get(role) for role in (*_ENDS, *_SIGN)}
    if read.get("format") in _WITH_OWN_ENDS or columns.get("src") == columns.get("dst"):
        found = {}
    found |= {name: list(getattr(options, name, ())) for name in _MEANINGS}
    found |= {key: read.get(key) for key in ("kinds", "time_kind")}
    return {key: value for key, value in found.items() if value}


def as_trained(summary: ModelSection, request: Request) -> Request:
    """A request for a model's features, each read as the kind of column that it was."""
    reading, features = summary.get("reading", {}), tuple(summary.get("features", ()))
    kinds = dict.fromkeys(map(str, features), PLAIN) | reading.get("kinds", {})
    time_kind = reading.get("time_kind", NUMBERS)
    return request._replace(features=features, kinds=kinds, time_kind=time_kind)


def read_for_model(
    run: Run,
    summary: ModelSection,
    data: object,
    signs: Signs,
    on_driver: bool = False,
    **more: Any,
) -> Frame:
    """Read a table as the model's edges were, as far as it has their columns.

    Options that the call gives take precedence.
    """
    reading = summary.get("reading", {})
    request = as_trained(summary, Request(run.reading, signs, **more))

    def read(options: ReadOptions) -> Frame:
        return run.read(Source(data, request._replace(options=options)), on_driver=on_driver)

    *remembered, as_given = _attempts(reading, run.reading, signs)
    for options in remembered:
        with suppress(NoColumnError):
            return read(options)
    rows = read(as_given)
    _warn_of_other_ends(run, reading, rows)
    return rows


def _attempts(reading: Mapping[str, Any], given: ReadOptions, signs: Signs) -> list[ReadOptions]:
    """The options to try in turn. The last are the call's own."""
    ends = {role: reading.get(role) for role in _ENDS}
    sign = {role: reading[role] for role in (*_SIGN, *_MEANINGS) if role in reading}
    if given.src or given.dst or not isinstance(ends["src"], str) or (*ends.values(),) == _ENDS:
        ends = {}  # A position says nothing of another table.
    is_usual = not sign.keys() & {"against", *_MEANINGS} and not isinstance(sign.get("sign"), str)
    if signs == "ignored" or given.sign or given.against or given.maps_signs or is_usual:
        sign = {}
    elif isinstance(sign.get("sign"), int):
        sign["sign"] = f"column_{sign['sign']}"  # which only a table without a header has
    return [*dict.fromkeys(replace(given, **it) for it in (ends | sign, ends, sign) if it), given]


def _warn_of_other_ends(run: Run, reading: Mapping[str, Any], rows: Frame) -> None:
    """Warn of ends that were taken by position, if other columns could be the model's."""
    trained, found = ([it.get(end) for end in _ENDS] for it in (reading, run.input["columns"]))
    if run.reading.src or run.reading.dst or None in trained or end_pairs([*map(str, found)]):
        return
    if isinstance(trained[0], int):
        is_doubtful = trained not in ([1, 2], [run.input["positions"][end] for end in _ENDS])
    else:
        own = {name for name in rows.columns if not name.startswith(beside_own(""))}
        is_doubtful = bool(
            own - {*_ENDS, "weight", *found, *run.input["columns"].get("features", ())}
        )
    if is_doubtful:
        run.warn(
            f"The model's ends were the columns {trained[0]!r} and {trained[1]!r}; here they were "
            f"taken to be {found[0]!r} and {found[1]!r}. If that is wrong, pass --src and --dst."
        )
