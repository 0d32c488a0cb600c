"""The query sheet that a person fills in."""

from __future__ import annotations

from collections.abc import Callable

import pyarrow as pa

from signedspark.api.run import Run
from signedspark.io.sheets import SPREADSHEET_ROWS, queries_csv, suggestion_ids
from signedspark.tables.frame import ArrowFrame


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
