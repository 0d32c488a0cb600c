"""The work on one chunk, from the user's ids to a table. Both engines run exactly this code."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.active.cover import PIVOT, ROLES, TEST, TREE, Cover, cover, pivot_ends
from signedspark.active.decoding import decode
from signedspark.active.settings import Settings
from signedspark.engines.facts import chunk_facts, digest
from signedspark.errors import InputError
from signedspark.graph.arrays import NONE, Array, Graph, pair_keys
from signedspark.graph.forest import forest_of
from signedspark.report.plans import Facts
from signedspark.tables import ids
from signedspark.tables.buffers import from_numpy, from_strings, to_numpy
from signedspark.tables.pairs import Pairs

PLAN_COLUMNS = ("src", "dst", "chunk", "role", "pivot_src", "pivot_dst", "load", "direction")
DECODED_COLUMNS = ("src", "dst", "chunk", "direction", "label", "circuit_sign")
NULLABLE_COLUMNS = ("pivot_src", "pivot_dst", "query", "circuit_sign")


def schema_of(columns: Sequence[str], id_type: pa.DataType) -> pa.Schema:
    """The types of these columns of a task's table. Signs and directions are single bytes."""
    types = {"chunk": pa.int32(), "load": pa.int32(), "query": pa.int32(), "role": pa.string()}
    types |= dict.fromkeys(("src", "dst", "pivot_src", "pivot_dst"), id_type)
    return pa.schema({name: types.get(name, pa.int8()) for name in columns})


class ChunkResult(NamedTuple):
    """A row for each edge of a chunk, and a bounded summary of them."""

    table: pa.Table
    facts: Facts


@dataclass(frozen=True)
class CoverTask:
    """Plan a chunk; with ``evaluate``, also answer its queries from its signs and decode."""

    settings: Settings
    plan: bool = False
    evaluate: bool = False

    @property
    def columns(self) -> list[str]:
        """``query`` numbers a chunk's queries from 1; ``label`` is 0 where no sign was revealed."""
        planned = (*PLAN_COLUMNS, "query") if self.plan else ()
        evaluated = (*DECODED_COLUMNS, "true_sign") if self.evaluate else ()
        return list(dict.fromkeys(("chunk", *planned, *evaluated)))

    def __call__(self, pairs: Pairs, chunk: int) -> ChunkResult:
        graph = pairs.graph
        covering = cover(graph, self.settings, chunk)
        facts = chunk_facts(chunk, pairs.ids, graph, covering)
        if not (self.plan or self.evaluate):
            return ChunkResult(pa.table({"chunk": from_numpy(np.empty(0, np.int32))}), facts)

        columns = {
            "src": ids.decode(pairs.ids, graph.src),
            "dst": ids.decode(pairs.ids, graph.dst),
            "chunk": from_numpy(np.full(len(graph.src), chunk, np.int32)),
            "direction": from_numpy(pairs.direction),
        }
        if self.plan:
            ends = pivot_ends(graph, covering)
            columns |= _plan_columns(pairs.ids, covering, *ends)
            facts["digest"] = digest(pairs.ids, graph, covering.role, *ends, covering.load)
        if self.evaluate:
            label = pairs.sign * (covering.role != TEST)
            circuit_sign = decode(graph, covering.forest, covering.role, covering.pivot, label)
            columns["label"] = from_numpy(label)
            columns["circuit_sign"] = from_numpy(circuit_sign, null=0)
            columns["true_sign"] = from_numpy(pairs.sign)
            facts |= _label_facts(covering.role, label)
        return ChunkResult(pa.table({name: columns[name] for name in self.columns}), facts)


def decode_chunk(plan: pa.Table, chunk: int) -> ChunkResult:
    """Apply the circuit rule to a stored chunk whose rows carry a ``label``, 0 if there is none."""
    names, src, dst = ids.encode(plan["src"], plan["dst"])
    graph = Graph(len(names), src, dst)
    role = to_numpy(pc.index_in(plan["role"], value_set=from_strings(ROLES)), NONE).astype(np.int8)
    near, far = ids.lookup(names, plan["pivot_src"]), ids.lookup(names, plan["pivot_dst"])
    label = to_numpy(plan["label"])

    facts = {"chunk": chunk, "edges": len(plan), **_label_facts(role, label)}
    facts["digest"] = digest(names, graph, role, near, far, to_numpy(plan["load"]))
    pivot = _find_pivots(graph, role, near, far, chunk)
    circuit_sign = decode(graph, forest_of(graph, role == TREE), role, pivot, label)
    decoded = plan.append_column("circuit_sign", from_numpy(circuit_sign, null=0))
    return ChunkResult(decoded.select(DECODED_COLUMNS), facts)


def rows_by_chunk(chunk: Array) -> dict[int, Array]:
    """The rising row numbers of each chunk that occurs.

    >>> {key: rows.tolist() for key, rows in rows_by_chunk(np.array([5, 3, 5])).items()}
    {3: [1], 5: [0, 2]}
    """
    if len(chunk) == 0:
        return {}
    first = int(chunk.min())
    # NumPy sorts the narrowest integers by radix.
    offset = (chunk - first).astype(np.min_scalar_type(int(chunk.max()) - first))
    order = np.argsort(offset, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(offset[order])) + 1)
    return {int(chunk[rows[0]]): rows for rows in groups}


def _plan_columns(names: pa.Array, covering: Cover, near: Array, far: Array) -> dict[str, Any]:
    queried = covering.role != TEST
    return {
        "role": ids.decode(from_strings(ROLES), covering.role),
        "pivot_src": ids.decode(names, near),
        "pivot_dst": ids.decode(names, far),
        "load": from_numpy(covering.load),
        "query": from_numpy(np.cumsum(queried, dtype=np.int32) * queried, null=0),
    }


def _label_facts(role: Array, label: Array) -> Facts:
    return {
        "answered": int(np.count_nonzero((label != 0) & (role != TEST))),
        "positive_labels": int(np.count_nonzero(label > 0)),
        "negative_labels": int(np.count_nonzero(label < 0)),
    }


def _find_pivots(graph: Graph, role: Array, near: Array, far: Array, chunk: int) -> Array:
    """The edge that each row's pivot columns name, or NONE."""
    pivots, users = np.flatnonzero(role == PIVOT), np.flatnonzero(near != NONE)
    keys = from_numpy(pair_keys(graph.src[pivots], graph.dst[pivots], directed=False))
    found = ids.lookup(keys, from_numpy(pair_keys(near[users], far[users], directed=False)))
    if (found == NONE).any():
        raise InputError(f"the plan was edited: chunk {chunk} names a pivot that it does not hold")
    pivot = np.full(len(role), NONE, np.int32)
    pivot[users] = pivots[found]
    return pivot
