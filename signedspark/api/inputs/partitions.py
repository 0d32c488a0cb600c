"""Reading a partition that the user brings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.inputs.node_tables import tag_nodes
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.graph.arrays import NONE, Array
from signedspark.io.reading.cells import spelled_out
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.sources import Source
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import encode, lookup
from signedspark.tables.tagging import MODES
from signedspark.wording import counted


def read_partition(run: Run, source: Any, ids: pa.Array) -> Array:
    """The cluster of each of these nodes, numbered from 0.

    The source is a dict, an earlier result, or a table with columns ``id`` and ``cluster``, or
    else with those two first. It must place every node, and no node in two clusters. With two
    modes the table may have ``mode``, and the dict's keys may be pairs of id and mode.
    """
    given = _read_rows(run, source)
    rows = tag_nodes(run, given).collect()
    node, names = lookup(ids, rows["id"]), run.modes.names(ids)
    known = node != NONE
    _, label, _ = encode(rows["cluster"], rows["cluster"])
    node, label = node[known], label[known]
    cluster = np.full(len(ids), NONE)
    cluster[node] = label

    if len(split := node[cluster[node] != label]):
        raise InputError(
            f"the partition puts node {names[int(split[0])].as_py()!r} in more than one cluster; "
            "keep one row for each node"
        )
    if len(missing := np.flatnonzero(cluster == NONE)):
        raise InputError(
            f"the partition leaves out {counted(len(missing), 'node')} of the graph's "
            f"{len(ids):,}, such as {names[int(missing[0])].as_py()!r}; give every node a row, "
            "in columns named id and cluster"
        )
    if not known.all():
        stray = run.modes.names(rows["id"].slice(int(known.argmin()), 1))[0].as_py()
        run.warn(
            f"Ignored {counted(given.count() - len(node), 'row')} of the partition whose id has no "
            f"signed edge, such as {stray!r}."
        )
    return np.unique(cluster, return_inverse=True)[1].astype(np.int32)


def _read_rows(run: Run, source: Any) -> Frame:
    """Read the table as edges from a node to its cluster, so that every format serves."""
    if isinstance(source, Result) and "clusters" in source.tables:
        source = source.clusters
    elif isinstance(source, Mapping):
        source = _as_table(source, run.modes.two)

    def read(node: str | int, cluster: str | int) -> pa.Table:
        request = Request(ReadOptions(src=node, dst=cluster), "ignored", keep_columns=run.modes.two)
        return run.read_as_is(Source(source, request), on_driver=True).collect()

    try:
        rows = read("id", "cluster")
    except InputError:
        try:
            rows = read(1, 2)
            if rows.num_columns > 2 and set(rows["dst"].unique().to_pylist()) <= set(MODES):
                rows = read(1, 3).select(["src", "dst"]).append_column("mode", rows["dst"])
        except InputError as error:
            message = f"the partition must be a table of id and cluster: {error}"
            raise InputError(message) from error
    return ArrowFrame(pa.table({"id": rows["src"], "cluster": rows["dst"], **_modes(rows)}))


def _modes(rows: pa.Table) -> dict[str, pa.ChunkedArray]:
    """The column ``mode``, if there is one."""
    name = next((name for name in rows.column_names if name.lower() == "mode"), None)
    if name is None:
        return {}
    modes = pc.utf8_lower(pc.utf8_trim_whitespace(rows[name].cast(pa.string()).fill_null("")))
    if others := set(modes.unique().to_pylist()) - set(MODES):
        raise InputError(
            f"the partition has the mode {min(others)!r}; write src or dst, for the end of the "
            "edges at which the node stands"
        )
    return {"mode": modes}


def _as_table(clusters: Mapping[Any, Any], two_modes: bool) -> pa.Table:
    columns: dict[str, Iterable[object]] = {"id": clusters, "cluster": clusters.values()}
    if two_modes and all(
        isinstance(key, tuple) and key[1:] in (("src",), ("dst",)) for key in clusters
    ):
        columns |= {"id": [key[0] for key in clusters], "mode": [key[1] for key in clusters]}
    return pa.table({name: spelled_out(values) for name, values in columns.items()})
