"""The result types and helpers that the readers of all formats share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading.batches import Piece
from signedspark.io.reading.columns import Columns


class Reader(NamedTuple):
    """One opened file or table. ``form`` and ``warnings`` are final once ``pieces`` is read."""

    form: dict[str, Any]  # How it was understood, for the report.
    pieces: Iterable[Piece]
    warnings: list[str]
    unit: str = "line"  # What a bad row's number counts.


class Document(NamedTuple):
    """The edges of a format that is parsed whole."""

    table: pa.Table
    details: Mapping[str, Any] = {}  # For the report.
    warnings: Sequence[str] = ()


def choose_part(source: str, kind: str, names: Sequence[str], wanted: str | None) -> int:
    """Which of a file's sheets, relations or tables ``--sheet`` means, by name or position."""
    listed = ", ".join(map(repr, names[:50]))
    if wanted is None and len(names) > 1:
        raise InputError(f"{source} has several {kind}s ({listed}); choose one with --sheet")
    if wanted is None:
        return 0
    if wanted in names:  # Two names may differ only in case.
        return names.index(wanted)
    for keys in (names, [str(i + 1) for i in range(len(names))]):
        for at, key in enumerate(keys):
            if key.casefold() == str(wanted).casefold():
                return at
    raise InputError(f"{source} has no {kind} {wanted!r}; give --sheet one of {listed}")


def describe(source: str, format: str, columns: Columns, **more: Any) -> dict[str, Any]:
    """The report's account of one file."""
    roles = {"src": columns.src, "dst": columns.dst, "sign": columns.sign}
    roles |= {} if columns.against is None else {"against": columns.against}
    roles |= {} if columns.time is None else {"time": columns.time}
    roles |= {} if columns.size is None else {"weight": columns.size}
    names: dict[str, Any] = {
        role: None if at is None else columns.names[at] for role, at in roles.items()
    }
    positions: dict[str, Any] = {role: None if at is None else at + 1 for role, at in roles.items()}
    if columns.features:
        names["features"] = [columns.names[at] for at in columns.features]
        positions["features"] = [at + 1 for at in columns.features]
    noted: dict[str, Any] = {"two_mode": columns.two_mode, "time_candidate": columns.time_candidate}
    noted["other_signs"] = list(columns.other_signs)
    return {
        "file": source,
        "format": format,
        **more,
        "columns": names,
        "positions": positions,
        **{key: value for key, value in noted.items() if value},
    }
