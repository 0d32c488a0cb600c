"""A user's table of nodes and their attributes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.sources import Source
from signedspark.progress import stage
from signedspark.tables.buffers import from_numpy, from_strings, to_numpy
from signedspark.tables.by_node import merge_sums
from signedspark.tables.context import feature_columns
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode, id_table, take_rows
from signedspark.tables.tagging import MODES, untag_table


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
        repeated = engine.aggregate_by_node(
            rows.table.select("src", "dst", *mode), _Repeats()
        ).collect()
    if len(repeated):
        raise InputError(
            f"{rows.report['source']} has several rows for id {pc.min(repeated['id']).as_py()!r}; "
            "keep one, or tell two sets of nodes apart in a column `mode`, of src and dst"
        )
    names = list(rows.report["columns"]["features"] if names is None else names)
    nodes = rows.table.select("src", *mode, *feature_columns(len(names)))
    return tag_nodes(run, nodes.rename({"src": "id"})), names


def tag_nodes(run: Run, nodes: Frame) -> Frame:
    """Tag the ids of a table of nodes as those of the edges are, if the graph has two modes.

    Without a column ``mode``, an id gets the mode that it has in the graph, or else a row in each.
    """
    if run.modes.two and "mode" not in nodes.columns:
        engine, run.modes.inferred = run.engine, True
        seen = engine.aggregate_by_node(engine.union(run.modes.known), _SeenModes())
        nodes = engine.checkpoint(engine.join(nodes, seen, ["id"], fill=True).flat_map(_with_mode))
    return run.modes.inward(nodes)


class _SeenModes:
    """A node aggregation of tagged edges: whether each untagged id is seen in each mode."""

    merge = staticmethod(merge_sums)

    def partial(self, edges: pa.Table) -> pa.Table:
        nodes = untag_table(None, False, id_table(encode(*edges.columns)[0]))
        seen = {f"as_{mode}": pc.equal(nodes["mode"], mode).cast(pa.int8()) for mode in MODES}
        return pa.table({"id": nodes["id"], **seen})


def _with_mode(nodes: pa.Table) -> pa.Table:
    is_src, is_dst = (to_numpy(nodes[f"as_{mode}"]) > 0 for mode in MODES)
    if len(both := np.flatnonzero(is_src & is_dst)):
        raise InputError(
            f"the graph has two modes, and id {nodes['id'][int(both[0])].as_py()!r} is a node in "
            "both, so a table of nodes must say which it means; add a column `mode` that holds src "
            "or dst"
        )
    rows = np.flatnonzero(~is_dst), np.flatnonzero(~is_src)
    mode = from_strings(MODES).take(from_numpy(np.repeat([0, 1], [len(it) for it in rows])))
    nodes = nodes.drop_columns([f"as_{mode}" for mode in MODES])
    return take_rows(nodes, np.concatenate(rows)).append_column("mode", mode)


class _Repeats:
    """A node aggregation that keeps only the least id, if any, with two rows of one mode."""

    def partial(self, edges: pa.Table) -> pa.Table:
        modes = edges["mode"] if "mode" in edges.column_names else pa.repeat("src", len(edges))
        return pa.table({"id": edges["src"], "second": pc.equal(modes, "dst").cast(pa.int8())})

    def merge(self, partials: pa.Table) -> pa.Table:
        counted = partials.group_by(["id", "second"]).aggregate([([], "count_all")])
        repeated = counted.filter(pc.greater(counted["count_all"], 1))
        return repeated.select(["id"]).sort_by("id").slice(0, 1)
