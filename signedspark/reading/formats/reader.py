"""What every format's reader gives."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

from signedspark.reading.batches import Piece
from signedspark.reading.columns import Columns


class Reader(NamedTuple):
    """One opened file or table. ``form`` and ``warnings`` are final once ``pieces`` is spent."""

    form: dict[str, Any]  # How it was understood, for the report.
    pieces: Iterable[Piece]
    warnings: list[str]
    unit: str = "line"  # What a bad row's number counts.


def describe(source: str, format: str, columns: Columns, **more: Any) -> dict[str, Any]:
    """The report's account of one file."""
    roles = {"src": columns.src, "dst": columns.dst, "sign": columns.sign}
    return {
        "file": source,
        "format": format,
        **more,
        "columns": {role: None if at is None else columns.names[at] for role, at in roles.items()},
        "positions": {role: None if at is None else at + 1 for role, at in roles.items()},
    }
