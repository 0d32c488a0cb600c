"""The query sheet that a person fills in."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import pyarrow as pa

from signedspark.api.run import Run
from signedspark.io.sheets import SPREADSHEET_ROWS, SUGGESTED, queries_csv, suggestion_ids
from signedspark.tables.frame import ArrowFrame


def with_query_ids(run: Run, pairs: pa.Table, prefix: str = SUGGESTED) -> pa.Table:
    """Put first a ``query_id`` that spells each pair in the user's ids."""
    shown = run.modes.outward(ArrowFrame(pairs.select(["src", "dst"]))).collect()
    return pairs.add_column(0, "query_id", suggestion_ids(shown["src"], shown["dst"], prefix))


def sheet_file(
    run: Run, count: int, queries: Callable[[], pa.Table], shown: Sequence[str] = ()
) -> dict[str, str]:
    """``queries.csv``, with the further columns ``shown``, if so many queries fit a spreadsheet."""
    if count <= SPREADSHEET_ROWS:
        table = run.modes.outward(ArrowFrame(queries())).collect()
        return {"queries.csv": queries_csv(table, shown)}
    run.warn("There are too many queries for a spreadsheet; they are in queries/ only.")
    return {}
