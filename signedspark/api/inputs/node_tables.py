"""A user's table of nodes and their attributes."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.sources import Source
from signedspark.progress import stage
from signedspark.tables.context import feature_columns
from signedspark.tables.frame import Frame


def read_node_table(
    run: Run, source: object, names: Sequence[str] | None = None
) -> tuple[Frame, list[str]]:
    """``id`` and the coded attributes; and their names, which are all by default.

    The edges must have been read. The call's other reading options describe those, so they do not
    hold here.
    """
    given = run.reading
    options = ReadOptions(encoding=given.encoding, header=True, skip_bad_rows=given.skip_bad_rows)
    request = Request(options, "ignored", features=tuple(names or ()), nodes=True)
    engine = run.engine
    with stage("Reading nodes"):
        rows = engine.read(Source(source, request))
        run.record(rows._replace(report={}))
        mode = ["mode"] if "mode" in rows.table.columns else []
        if mode and not run.modes.two:
            raise InputError(
                f"{rows.report['source']} gives each node a mode, but the graph has only one; "
                "read the edges with --bipartite, or remove that column"
            )
        repeated = engine.by_node(rows.table.select("src", "dst", *mode), _Repeats()).collect()
    if len(repeated):
        raise InputError(
            f"{rows.report['source']} has several rows for id {pc.min(repeated['id']).as_py()!r}; "
            "keep one, or tell two sets of nodes apart in a column `mode`, of src and dst"
        )
    names = list(rows.report["columns"]["features"] if names is None else names)
    nodes = rows.table.select("src", *mode, *feature_columns(len(names)))
    return run.modes.inward(nodes.rename({"src": "id"})), names


class _Repeats:
    """A summary that keeps only the least id with two rows of one mode, if there is any."""

    def shares(self, edges: pa.Table) -> pa.Table:
        modes = edges["mode"] if "mode" in edges.column_names else pa.repeat("src", len(edges))
        return pa.table({"id": edges["src"], "second": pc.equal(modes, "dst").cast(pa.int8())})

    def total(self, shares: pa.Table) -> pa.Table:
        counted = shares.group_by(["id", "second"]).aggregate([([], "count_all")])
        repeated = counted.filter(pc.greater(counted["count_all"], 1))
        return repeated.select(["id"]).sort_by("id").slice(0, 1)
