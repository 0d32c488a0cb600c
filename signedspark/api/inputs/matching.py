"""How many of a graph's nodes the tables of nodes describe."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from signedspark.api.inputs.node_tables import NodeAttributes, read_node_table
from signedspark.api.options.methods import NODE_TABLE
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.io.reading.ids import CASE_ROWS
from signedspark.io.reading.names import simplify
from signedspark.tables.by_node import DistinctNodes
from signedspark.tables.frame import Frame

_FEW = 0.5  # of the nodes, and of the rows


def attributes_of_graph(run: Run, columns: Mapping[str, Any]) -> NodeAttributes:
    """Read ``--node-table`` for the run's graph, which has these columns, and report the match."""
    assert run.edges is not None
    engine, ends = run.engine, [columns.get(end) or end for end in ("src", "dst")]
    attributes = read_node_table(run, run.options[NODE_TABLE], ends)
    nodes = engine.aggregate_by_node(run.edges.select("src", "dst"), DistinctNodes())
    described = attributes.table.select("id", is_described="feature_0").zeroed("is_described")
    unmatched = engine.join(nodes, described, ["id"]).flat_map(_unmatched)
    count, matched = nodes.count(), nodes.count() - unmatched.count()
    run.sections["node_tables"] = {"rows": attributes.rows, "nodes": count, "matched": matched}
    if matched < _FEW * count:
        advice = "" if matched >= _FEW * attributes.rows else "; check that ids are written alike"
        run.warn(
            f"The table of nodes describes {matched:,} of the graph's {count:,} nodes{advice}."
        )
    if matched < min(count, attributes.rows) and (
        unmatched.has_text("id") or described.has_text("id")
    ):
        theirs = {_folded(it): it for it in _some_names(run, described)}
        if alike := [it for it in _some_names(run, unmatched) if _folded(it) in theirs]:
            run.warn(
                f"Ids such as {min(alike)!r} in the graph and {theirs[_folded(min(alike))]!r} in "
                "the table of nodes differ only in case, blanks or zeros; spell them alike."
            )
    return attributes


def check_categorical(run: Run, names: list[str]) -> None:
    """Refuse a ``--categorical`` that names none of these features and attributes."""
    for name in run.reading.categorical:
        if simplify(name) not in map(simplify, names):
            raise InputError(
                f"--categorical names {name!r}, which is not in --features or --node-table"
            )


def _unmatched(nodes: pa.Table) -> pa.Table:
    return nodes.filter(nodes["is_described"].is_null()).select(["id"])


def _some_names(run: Run, nodes: Frame) -> list[str]:
    some = nodes.select(src="id", dst="id").sample(CASE_ROWS)["src"]
    return list(map(str, run.modes.names(some).to_pylist()))


def _folded(name: str) -> str:
    return re.sub(r"\s+0*|^0+|\.0$", "", name.casefold())
