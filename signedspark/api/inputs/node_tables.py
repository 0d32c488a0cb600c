"""A user's tables of nodes and their attributes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io.reading.edges import SeveralTablesError
from signedspark.io.reading.limits import MAX_ATTRIBUTES
from signedspark.io.reading.listing import list_files
from signedspark.io.reading.names import simplify
from signedspark.io.reading.nodes import end_named
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.sources import Source, as_sources
from signedspark.io.reading.tally import Rows
from signedspark.progress import stage
from signedspark.tables.buffers import from_numpy, from_strings, to_numpy, with_nulls
from signedspark.tables.by_node import merge_sums
from signedspark.tables.context import feature_columns
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode, id_table, take_rows
from signedspark.tables.joins import conformed
from signedspark.tables.tagging import MODES, untag_table

_DIFFERS = "differs"  # 1 + the number of an attribute for which a node has several values, or 0


class NodeAttributes(NamedTuple):
    """The attributes of all the tables, with a row for each node."""

    table: Frame  # id, and the coded attributes in order
    kinds: dict[str, str]  # of each attribute, by its name
    rows: int


def read_node_table(
    run: Run, given: object, ends: Sequence[str] = (), kinds: Mapping[str, str] | None = None
) -> NodeAttributes:
    """One source or several: all their attributes, or those of a model's ``kinds``.

    The edges must have been read, and ``ends`` are the names of their ends. Most of the call's
    reading options describe those, so they do not hold here.
    """
    own, known = run.reading, dict(kinds or {})
    options = ReadOptions(encoding=own.encoding, header=True, skip_bad_rows=own.skip_bad_rows)
    options = replace(options, time_format=own.time_format, categorical=own.categorical)
    request = Request(
        options, "ignored", features=(*known,), nodes=True, keys=(*ends,), kinds=known
    )
    found, parts = {simplify(name) or name: (name, kind) for name, kind in known.items()}, []
    with stage("Reading nodes"):
        for rows in (it for source in as_sources(given) for it in _tables(run, source, request)):
            run.record(rows._replace(report={}))
            keys = [simplify(name) or name for name in rows.report["kinds"]]
            keys = keys if len(set(keys)) == len(keys) else [*rows.report["kinds"]]
            for key, attribute in zip(keys, rows.report["kinds"].items(), strict=True):
                found.setdefault(key, attribute)
            parts.append((_with_modes(run, rows, ends), [[*found].index(key) for key in keys]))
        if not 0 < len(found) <= MAX_ATTRIBUTES:
            raise InputError(f"--node-table must have from 1 to {MAX_ATTRIBUTES} attributes in all")
        widened = [table.map(partial(_widened, places, len(found))) for table, places in parts]
        nodes = run.engine.aggregate_by_node(run.engine.union(widened), _OneRowEach(len(found)))
    kinds = dict(found.values())
    if len(odd := nodes.select("id", _DIFFERS).where(_DIFFERS, "!=", 0).collect()):
        node, number = odd.sort_by("id").slice(0, 1).columns
        raise InputError(
            f"--node-table has several rows for id {run.modes.names(node)[0].as_py()!r} that "
            f"differ in {[*kinds][number[0].as_py() - 1]!r}; keep one, or tell two sets of nodes "
            "apart with --bipartite and a column `mode`, of src and dst"
        )
    if absent := set(range(len(found))).difference(*(places for _, places in parts)):
        run.warn(
            f"--node-table lacks the attribute {[*kinds][min(absent)]!r}, which the model reads."
        )
    return NodeAttributes(nodes.without(_DIFFERS), kinds, nodes.count())


def _tables(run: Run, source: Any, request: Request) -> Iterator[Rows[Frame]]:
    """A folder or a glob may hold several."""
    try:
        yield run.engine.read(Source(source, request))
    except SeveralTablesError:
        yield from (run.engine.read(Source(it.name, request)) for it in list_files(source).files)


def _with_modes(run: Run, rows: Rows[Frame], ends: Sequence[str]) -> Frame:
    """The tagged ``id``, and the attributes. A key that is named like an end has its mode."""
    nodes = rows.table.without("dst", "weight").rename({"src": "id"})
    if "mode" in nodes.columns and not run.modes.two:
        raise InputError(
            f"{rows.report['source']} gives each node a mode, but the graph has only one; read the "
            "edges with --bipartite, or remove that column"
        )
    end = end_named(rows.report["columns"]["src"], ends)
    if run.modes.two and end is not None and "mode" not in nodes.columns:
        nodes = nodes.map(partial(_of_mode, MODES[end]))
    return tag_nodes(run, nodes)


def _of_mode(mode: str, nodes: pa.Table) -> pa.Table:
    return nodes.append_column("mode", pa.repeat(mode, len(nodes)))


def _widened(places: Sequence[int], width: int, nodes: pa.Table) -> pa.Table:
    """With its attributes at these places among those of all the tables."""
    names, own = feature_columns(width), nodes.select(["id", *feature_columns(len(places))])
    schema = pa.schema({"id": own["id"].type, **dict.fromkeys(names, pa.float64())})
    return conformed(schema, own.rename_columns(["id", *(names[at] for at in places)]))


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
            "or dst, or name its key as the edges name that end"
        )
    rows = np.flatnonzero(~is_dst), np.flatnonzero(~is_src)
    mode = from_strings(MODES).take(from_numpy(np.repeat([0, 1], [len(it) for it in rows])))
    nodes = nodes.drop_columns([f"as_{mode}" for mode in MODES])
    return take_rows(nodes, np.concatenate(rows)).append_column("mode", mode)


class _OneRowEach:
    """A node aggregation that merges a node's rows, and notes where they contradict each other."""

    def __init__(self, attributes: int) -> None:
        self.carried = attributes

    def partial(self, nodes: pa.Table) -> pa.Table:
        """Messages hold no nulls."""
        values = (from_numpy(to_numpy(it, np.nan)) for it in nodes.columns[1:])
        return pa.table([nodes["id"], *values], nodes.column_names)

    def merge(self, partials: pa.Table) -> pa.Table:
        (ids, node), columns = encode(partials["id"]), {}
        differs = np.zeros(len(ids), np.int32)
        for number, name in enumerate(partials.column_names[1:], 1):
            values, merged = to_numpy(partials[name]), np.full(len(ids), np.nan)
            own, values = node[~np.isnan(values)], values[~np.isnan(values)]
            merged[own] = values
            differs[own[merged[own] != values]] = number
            columns[name] = with_nulls(merged)
        return pa.table({"id": id_table(ids)["id"], **columns, _DIFFERS: from_numpy(differs)})
