"""Delta, Iceberg and Hudi tables, whose Parquet files include rows that were deleted."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from importlib.util import find_spec
from typing import Any

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.files import Folder
from signedspark.io.locations import resolve, split_query, store_settings
from signedspark.redaction import LOGIN

_IN_A_CATALOG = "read it through Spark's catalog, as table:NAME, or export it as Parquet"
_MARKERS = {
    "_delta_log": (
        "a Delta",
        "name the table's own folder, or give a DataFrame of some of its rows",
    ),
    ".hoodie": ("a Hudi", _IN_A_CATALOG),
    "metadata/*.metadata.json": ("an Iceberg", _IN_A_CATALOG),
}


class DeltaTableError(InputError):
    """The source is a whole Delta table, which its log must be asked about."""


def refuse_parts_of_tables(
    source: str, files: Iterable[str], exists: Callable[[str], bool]
) -> None:
    """Look for a table's marker in the folders above some files. ``exists`` may get a glob."""
    folders = {name.rpartition("/")[0] for name in files if name.endswith(".parquet")}
    # The parts of one table share its folder, so a few from either end tell of them all.
    above = {
        "/".join(parts[:depth])
        for parts in (it.split("/") for it in {*sorted(folders)[:2], *sorted(folders)[-2:]})
        for depth in range(3 if "" in parts[1:2] else 2, len(parts) + 1)
    }
    for folder in sorted(above):
        for marker, (kind, remedy) in _MARKERS.items():
            if exists(f"{folder}/{marker}"):
                raise InputError(
                    f"{source} holds files of {kind} table, {folder}, and those include rows that "
                    f"were deleted or replaced; {remedy}"
                )


def delta_rows(source: str) -> pa.Table:
    """The rows of a Delta table's latest version."""
    try:
        import deltalake
    except ImportError:
        raise InputError(
            f"{source} is a Delta table; install signedspark with the extra `delta`, or use "
            "--engine spark in a session that is set up for Delta Lake"
        ) from None
    place = LOGIN.sub("", split_query(resolve(source))[0])
    try:
        table: Any = deltalake.DeltaTable(place, storage_options=store_settings(source))
        # Unlike its Arrow dataset, its query engine applies deletion vectors.
        return pa.table(deltalake.QueryBuilder().register("t", table).execute("SELECT * FROM t"))
    except Exception as error:  # Which kind depends on the store and on the table's features.
        raise InputError(
            f"{source} is a Delta table that deltalake cannot read ({str(error)[:300]}); use "
            "--engine spark in a session that is set up for Delta Lake"
        ) from None


def delta_size(source: str) -> int | None:
    """About its bytes; None if only Spark could read it."""
    return sum(Folder(source).sizes().values()) if find_spec("deltalake") else None
