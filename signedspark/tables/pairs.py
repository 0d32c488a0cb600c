"""The cleaned graph in memory, and the rule that makes it from rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.graph.arrays import MAX_EDGES, NONE, Array, Graph, pair_keys
from signedspark.graph.jit import in_place
from signedspark.tables.buffers import from_mask, from_numpy, to_numpy
from signedspark.tables.by_node import ranges_by_node
from signedspark.tables.context import FIRST_CATEGORY, TIME, Carry
from signedspark.tables.counts import CANCELLING_SHARE, Counts, refuse_empty
from signedspark.tables.ids import compact, decode, encode, lookup, take_rows

# A row is sorted as one integer: src, dst, then what it says about its pair in four flags.
_POSITIVE, _NEGATIVE, _FORWARD, _BACKWARD = 1, 2, 4, 8
_NODE_BITS = 30
_CONTESTED = 2  # the sign of a pair with rows of both signs, until their weights are added
_PARTS = {"middle": ["min", "max"]}


class Pairs(NamedTuple):
    """A simple graph with its edges sorted, and ``src < dst`` unless it is directed."""

    ids: pa.Array  # in order; node v has the id ids[v]
    graph: Graph
    sign: Array  # int8; 0 is unknown
    direction: Array  # int8; +1 if all rows ran src to dst, -1 if all ran back, 0 if both
    carried: pa.Table | None = None  # further columns, with a row for each pair
    conflicts: pa.Table | None = None  # from cleaning: the pairs that had rows of both signs

    def take(self, edges: Array) -> Pairs:
        """Only these edges (a mask, or rising indices), and only the nodes that they touch."""
        graph = self.graph.subgraph(edges)
        used, src, dst = compact([[graph.src], [graph.dst]], 0, graph.nodes)
        ids = self.ids.take(from_numpy(used))
        signs = self.sign[edges], self.direction[edges]
        carried = self.carried and take_rows(self.carried, _as_indices(edges))
        return Pairs(ids, Graph(len(used), src, dst), *signs, carried)

    def as_table(self) -> pa.Table:
        """The columns ``src``, ``dst``, ``sign`` and ``direction``, then the carried ones."""
        ends = {"src": decode(self.ids, self.graph.src), "dst": decode(self.ids, self.graph.dst)}
        signs = {"sign": from_numpy(self.sign), "direction": from_numpy(self.direction)}
        more = self.carried
        others = {} if more is None else dict(zip(more.column_names, more.columns, strict=True))
        return pa.table(ends | signs | others)


def conflicts_schema(id_type: pa.DataType) -> pa.Schema:
    """A pair with rows of both signs: how many it had of each, and the sum of their weights."""
    counts = dict.fromkeys(("positive_rows", "negative_rows"), pa.int64())
    return pa.schema({"src": id_type, "dst": id_type, **counts, "total": pa.float64()})


def clean(
    rows: pa.Table,
    known_only: bool = False,
    directed: bool = False,
    carry: Carry = (),
    latest: bool = False,
) -> tuple[Pairs, Counts]:
    """Drop self-loops, and give each pair the sign of the sum of its rows' weights.

    With ``latest``, only the signed rows of a pair's latest time count.

    >>> rows = pa.table({"src": [1, 2, 2, 3], "dst": [2, 1, 3, 3], "weight": [1.0, -3.0, 1.0, 1.0]})
    >>> pairs, counts = clean(rows)
    >>> pairs.sign.tolist(), counts["merged"], counts["self_loops"]
    ([-1, 1], 1, 1)
    """
    if latest:
        summed, of_all = clean(rows, directed=directed)
        pairs, counts = clean(_latest_rows(rows, directed), known_only, directed, carry)
        for name in ("rows", "self_loops", "merged", "conflicts"):
            counts[name] = of_all[name]
        return pairs._replace(conflicts=summed.conflicts), counts
    _refuse_too_many(len(rows))
    ids, src, dst = encode(rows["src"], rows["dst"])
    weights = (to_numpy(piece) for piece in rows["weight"].chunks)
    sign = np.concatenate([np.empty(0, np.int8), *(np.sign(w).astype(np.int8) for w in weights)])
    pairs = _merge(ids, Graph(len(ids), src, dst), sign, np.ones(len(src), np.int8), directed)
    conflicts = _settle_contested(pairs, src, dst, rows["weight"], directed)
    self_loops = int(np.count_nonzero(src == dst))
    del src, dst, sign

    loops = pairs.graph.src == pairs.graph.dst
    proper = pairs.sign[~loops] if loops.any() else pairs.sign
    kept = ~loops & (pairs.sign != 0) if known_only else ~loops
    if not kept.all():
        pairs = pairs.take(kept)
    if carry:
        pairs = pairs._replace(carried=_merge_carried(rows, pairs, carry, directed))
    positive, negative = (int(np.count_nonzero(proper == sign)) for sign in (1, -1))
    counts = Counts(
        rows=len(rows),
        nodes=pairs.graph.nodes,
        edges=len(pairs.sign),
        positive=positive,
        negative=negative,
        unknown=len(proper) - positive - negative,
        cancelled=int(np.count_nonzero(to_numpy(conflicts["total"]) == 0)),
        conflicts=len(conflicts),
        self_loops=self_loops,
        merged=len(rows) - self_loops - len(proper),
    )
    return pairs._replace(conflicts=conflicts), counts


def from_table(table: pa.Table, encoded: tuple[pa.Array, Array, Array] | None = None) -> Pairs:
    """Undo :meth:`Pairs.as_table`, for rows in any order whose ends may be ``encoded`` already."""
    ids, src, dst = encoded or encode(table["src"], table["dst"])
    sign, direction = to_numpy(table["sign"]), to_numpy(table["direction"])
    return _merge(ids, Graph(len(ids), src, dst), sign, direction, directed=False)


def in_order(table: pa.Table) -> tuple[Pairs, Array]:
    """As :func:`from_table`, but keeping each row's ends as they are; also each pair's row."""
    ids, src, dst = encode(table["src"], table["dst"])
    order = np.argsort(pair_keys(src, dst), kind="stable")
    sign, direction = (to_numpy(table[name])[order] for name in ("sign", "direction"))
    return Pairs(ids, Graph(len(ids), src[order], dst[order]), sign, direction), order


def _as_indices(edges: Array) -> Array:
    return np.flatnonzero(edges) if edges.dtype == np.bool_ else edges


def _refuse_too_many(rows: int) -> None:
    # Each row can bring two nodes, and a node's number must fit its bits.
    if 2 * rows > MAX_EDGES:
        raise InputError(
            f"{rows:,} rows are over the local engine's limit of {MAX_EDGES // 2:,}; "
            "use --engine spark"
        )


def _merge(ids: pa.Array, rows: Graph, sign: Array, direction: Array, directed: bool) -> Pairs:
    packed = pack(rows, sign, direction, directed)
    packed.sort()
    src, dst, sign, direction = fold(packed)
    return Pairs(ids, Graph(len(ids), src, dst), sign, direction)


def _settle_contested(
    pairs: Pairs, src: Array, dst: Array, weights: pa.ChunkedArray, directed: bool
) -> pa.Table:
    """Add up the weights of the pairs that have rows of both signs, and list those pairs."""
    contested = np.flatnonzero(pairs.sign == _CONTESTED)
    schema = conflicts_schema(pa.int64() if pa.types.is_integer(pairs.ids.type) else pa.string())
    if len(contested) == 0:
        return pa.Table.from_batches([], schema)
    graph = pairs.graph.subgraph(contested)
    touched = np.zeros(graph.nodes, np.bool_)
    touched[graph.src] = touched[graph.dst] = True
    rows = touched[src]
    rows[rows] = touched[dst[rows]]
    weight = to_numpy(weights.filter(from_mask(rows)))

    keys = pair_keys(graph.src, graph.dst, directed)
    row_keys = pair_keys(src[rows], dst[rows], directed)
    pair = np.minimum(np.searchsorted(keys, row_keys), len(keys) - 1)
    weight = np.where(keys[pair] == row_keys, weight, 0)
    total, mass = np.bincount(pair, weight), np.bincount(pair, np.abs(weight))
    total[np.abs(total) <= CANCELLING_SHARE * mass] = 0
    pairs.sign[contested] = np.sign(total)
    figures = [
        *(np.bincount(pair[side], minlength=len(keys)) for side in (weight > 0, weight < 0)),
        total,
    ]
    columns = [*(decode(pairs.ids, end) for end in graph[1:]), *map(from_numpy, figures)]
    return pa.table(columns, schema=schema).filter(from_mask(graph.src != graph.dst))


def _latest_rows(rows: pa.Table, directed: bool) -> pa.Table:
    """Without the signed rows that a later one follows. A row without a time is the latest."""
    _, src, dst = encode(rows["src"], rows["dst"])
    keys, pair = encode(from_numpy(pair_keys(src, dst, directed)))
    time = np.where(to_numpy(rows["weight"]) != 0, to_numpy(rows[TIME], np.inf), np.nan)
    latest = to_numpy(ranges_by_node(keys, (pair, time))["most"])
    return rows.filter(from_mask(~(time < latest[pair])))


def _merge_carried(rows: pa.Table, pairs: Pairs, carry: Carry, directed: bool) -> pa.Table:
    keys = pair_keys(lookup(pairs.ids, rows["src"]), lookup(pairs.ids, rows["dst"]), directed)
    pair = lookup(from_numpy(pair_keys(*pairs.graph[1:])), from_numpy(keys))
    own = rows.select([name for name, _ in carry]).append_column("src", from_numpy(pair, NONE))
    parts = [(name, it) for name, rule in carry for it in _PARTS.get(rule, [rule])]
    merged = own.filter(own["src"].is_valid()).group_by("src").aggregate(parts).sort_by("src")

    def column(name: str, rule: str) -> pa.ChunkedArray:
        if rule != "middle":
            return merged[f"{name}_{rule}"]
        least, most = merged[f"{name}_min"], merged[f"{name}_max"]
        return pc.if_else(pc.less(most, FIRST_CATEGORY), pc.divide(pc.add(least, most), 2.0), most)

    return pa.table({name: column(name, rule) for name, rule in carry})


def pack(rows: Graph, sign: Array, direction: Array, directed: bool) -> Array:
    """Each row as one integer. Sorted, these are in the order of their pairs."""
    packed = np.empty(len(sign), np.uint64)
    _pack(rows, sign, direction, directed, packed)
    return packed


@in_place
def _pack(rows: Graph, sign: Array, direction: Array, directed: bool, packed: Array) -> None:
    for row in range(len(sign)):
        src, dst, way = rows.src[row], rows.dst[row], direction[row]
        if src > dst and not directed:
            src, dst, way = dst, src, -way
        flags = (sign[row] > 0) * _POSITIVE + (sign[row] < 0) * _NEGATIVE
        flags += (way >= 0) * _FORWARD + (way <= 0) * _BACKWARD
        packed[row] = np.uint64(np.int64(src) << _NODE_BITS | dst) << np.uint64(4)
        packed[row] |= np.uint64(flags)


def fold(packed: Array) -> tuple[Array, Array, Array, Array]:
    """``src``, ``dst``, ``sign`` and ``direction`` of each pair among sorted, packed rows."""
    src, dst = np.empty(len(packed), np.int32), np.empty(len(packed), np.int32)
    sign, direction = np.empty(len(packed), np.int8), np.empty(len(packed), np.int8)
    pairs = _fold(packed, src, dst, sign, direction)
    return src[:pairs], dst[:pairs], sign[:pairs], direction[:pairs]


@in_place
def _fold(packed: Array, src: Array, dst: Array, sign: Array, direction: Array) -> int:
    pairs, previous, flags = 0, np.int64(-1), np.int64(0)
    for row in packed:
        key = np.int64(row >> np.uint64(4))
        if key != previous:
            pairs, previous, flags = pairs + 1, key, np.int64(0)
        flags |= np.int64(row & np.uint64(15))
        positive, negative = flags & _POSITIVE != 0, flags & _NEGATIVE != 0
        src[pairs - 1], dst[pairs - 1] = key >> _NODE_BITS, key & ((1 << _NODE_BITS) - 1)
        sign[pairs - 1] = _CONTESTED if positive & negative else int(positive) - int(negative)
        direction[pairs - 1] = int(flags & _FORWARD != 0) - int(flags & _BACKWARD != 0)
    return pairs


def pairs_on_driver(
    rows: pa.Table, carry: Carry = (), latest: bool = False
) -> tuple[Pairs, Counts]:
    """The pairs of known sign, for the learners that run on the driver alone."""
    pairs, counts = clean(rows, known_only=True, carry=carry, latest=latest)
    refuse_empty(counts)
    return pairs, counts


def as_rows(pairs: pa.Table) -> pa.Table:
    """Cleaned pairs as rows again, with their ``sign`` as their ``weight``."""
    rest = pairs.drop_columns(["sign", "direction"])
    return rest.add_column(2, "weight", pairs["sign"].cast(pa.float64()))
