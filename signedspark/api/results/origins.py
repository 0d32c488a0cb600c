"""What kind of object a verb was given, so that its result can go back in the same kind."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from signedspark.engines.choice import frame_of
from signedspark.io.reading.sources import is_from


@dataclass(frozen=True, eq=False)
class Origin:
    """A result that is made from an earlier one inherits this."""

    graph: Any = None  # the NetworkX graph or GraphFrame that gave the edges
    frame: Any = None  # the pandas frame that gave them
    ends: tuple[str, ...] = ()  # that frame's two columns of ids
    two_modes: bool = False  # each of those columns has nodes of its own
    row_for_row: bool = False  # predictions answer the frame's rows, in order
    pandas_labels: bool = False  # the edges came from elsewhere, and the labels from pandas

    def present(self, name: str, tables: Mapping[str, Any], made: Mapping[str, Any]) -> Any:
        """A table in the kind that the user works with."""
        in_order = self.row_for_row and name == "predictions"
        table = made.get(name, tables[name]) if in_order else tables[name]
        in_memory = isinstance(table, pa.Table)
        # A Spark table is collected only if its edges were on the driver to begin with.
        if self.frame is None and not (self.pandas_labels and in_memory):
            return table
        from signedspark.api.results import as_pandas

        table = frame_of(table).collect()
        frame = as_pandas.convert(table)
        if self.frame is not None:
            as_pandas.restore_ids(frame, table, name, self.frame, self.ends, self.two_modes)
        if in_order and in_memory:
            bad_rows = frame_of(made["bad_rows"]).collect() if "bad_rows" in made else None
            as_pandas.restore_index(frame, self.frame, bad_rows)
        return frame


def origin_of(report: Mapping[str, Any], sources: Sequence[Any]) -> Origin:
    """The origin of a verb's inputs, in which an earlier result is stood for by its own."""
    scores = report.get("command") == "score"
    edges, *others = (sources[1:] if scores else sources) or [None]
    columns = report.get("input", {}).get("columns", {})
    ends = tuple(str(columns.get(end, end)) for end in ("src", "dst"))
    if is_from(edges, "pandas"):
        return Origin(frame=edges, ends=ends, two_modes="bipartite" in report, row_for_row=scores)
    if is_from(edges, "networkx", "graphframes"):
        # With other columns as the ends, the result is about some other graph.
        return Origin(graph=edges if ends == ("src", "dst") else None)
    inherited = edges if isinstance(edges, Origin) else Origin()
    return replace(inherited, pandas_labels=any(is_from(other, "pandas") for other in others))
