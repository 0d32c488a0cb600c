"""Reading a partition that the user brings."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.graph.arrays import NONE, Array
from signedspark.reading.options import ReadOptions, Request
from signedspark.reading.sources import Source
from signedspark.report.summary import counted
from signedspark.results.result import Result
from signedspark.tables.ids import encode, lookup
from signedspark.workflows.run import Run


def read_partition(run: Run, source: Any, ids: pa.Array) -> Array:
    """The cluster of each of these nodes, numbered from 0.

    The source is a dict, an earlier result, or a table with columns ``id`` and ``cluster``, or
    else with those two first. It must place every node, and no node in two clusters.
    """
    rows = _read_rows(run, source)
    node = lookup(ids, rows["src"])
    known = node != NONE
    _, label, _ = encode(rows["dst"], rows["dst"])
    node, label = node[known], label[known]
    cluster = np.full(len(ids), NONE)
    cluster[node] = label

    if len(torn := node[cluster[node] != label]):
        raise InputError(
            f"the partition puts node {ids[int(torn[0])].as_py()!r} in more than one cluster; "
            "keep one row for each node"
        )
    if len(missing := np.flatnonzero(cluster == NONE)):
        raise InputError(
            f"the partition leaves out {counted(len(missing), 'node')} of the graph's "
            f"{len(ids):,}, such as {ids[int(missing[0])].as_py()!r}; give every node a row, "
            "in columns named id and cluster"
        )
    if not known.all():
        run.warn(
            f"Ignored {counted(int((~known).sum()), 'row')} of the partition whose id has no "
            f"signed edge, such as {rows['src'][int(known.argmin())].as_py()!r}."
        )
    return np.unique(cluster, return_inverse=True)[1].astype(np.int32)


def _read_rows(run: Run, source: Any) -> pa.Table:
    """Read the table as edges from a node to its cluster, so that every format serves."""
    if isinstance(source, Result) and "clusters" in source.tables:
        source = source.clusters
    elif isinstance(source, Mapping):
        source = pa.table({"id": _as_text(source), "cluster": _as_text(source.values())})

    def read(node: str | int, cluster: str | int) -> pa.Table:
        request = Request(ReadOptions(src=node, dst=cluster), "ignored")
        return run.read(Source(source, request), on_driver=True).collect()

    try:
        return read("id", "cluster")
    except InputError:
        pass
    try:
        return read(1, 2)
    except InputError as error:
        raise InputError(f"the partition must be a table of id and cluster: {error}") from error


def _as_text(values: Iterable[object]) -> pa.Array:
    return pa.array([None if value is None else str(value) for value in values], pa.string())
