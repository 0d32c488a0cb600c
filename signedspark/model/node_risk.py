"""Each node's risk and harshness, by scoring it against a panel of typical nodes.

A node's own share of negative signs confuses what it is like with whom it has met. So every node
meets the same few others, as if for the first time, and the model says what would happen.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import NONE, Array
from signedspark.graph.hashing import node_draws
from signedspark.model.events.counters import DECAYED, HALF_LIVES, LAST
from signedspark.model.events.history import HISTORY, KINDS, counter_entries
from signedspark.model.model import Model
from signedspark.model.node_table import NodeTable
from signedspark.model.pooled import PooledPredictor
from signedspark.model.predictor import Predictor, Scorer
from signedspark.model.sign_counts import COUNTS, SignCounts
from signedspark.tables.buffers import from_numpy, to_numpy, with_nulls
from signedspark.tables.context import beside_own
from signedspark.tables.frame import Frame
from signedspark.tables.ids import hashes, lookup, take_rows
from signedspark.tables.tagging import in_dst

GIVERS, RECEIVERS = 0, 1
_PANEL, _CANDIDATES = 24, 2000
_Z = 1.96  # for intervals of 95%
_SURE_SIDE = 0.5  # the expected side, from -1 to 1, from which a node is put in a faction


class Panels(NamedTuple):
    """Rows of the model's nodes: typical givers of signs, and typical receivers."""

    givers: pa.Table
    receivers: pa.Table


def typical_nodes(model: Model) -> Panels:
    """Nodes drawn in proportion to their signs, spread evenly from the kindest to the harshest."""
    return Panels(_panel(model, GIVERS), _panel(model, RECEIVERS))


def describe_nodes(model: Model, panels: Panels, two_modes: bool) -> Frame:
    """The table that :func:`signedspark.nodes` gives. Each task needs only its own nodes."""
    threads = pa.cpu_count() if model.nodes.in_memory else 1
    step = partial(_described, model.predictor, model.directed, two_modes, panels, threads)
    return model.nodes.map(step)


def wilson_interval(share: Array, count: Array) -> tuple[Array, Array]:
    """Where a true share may lie, if this one had been seen among ``count`` signs.

    >>> [it.round(2).tolist() for it in wilson_interval(np.array([0.2, 0.2]), np.array([0, 100]))]
    [[0.0, 0.13], [1.0, 0.29]]
    """
    middle = count * share + _Z**2 / 2
    reach = _Z * np.sqrt(count * share * (1 - share) + _Z**2 / 4)
    low, high = ((middle + it) / (count + _Z**2) for it in (-reach, reach))
    return low.clip(0, share), high.clip(share, 1)


def _panel(model: Model, role: int) -> pa.Table:
    """The candidates are a priority sample, in which each weighs at least the last priority."""
    weighed = model.nodes.map(partial(_weighed, model.predictor, role))
    some = weighed.top("priority", _CANDIDATES).sort_by(
        [("share", "ascending"), ("src", "ascending")]
    )
    weight, priority = to_numpy(some["weight"]), to_numpy(some["priority"])
    total = np.cumsum(np.maximum(weight, priority.min() if len(some) == _CANDIDATES else 0))
    rows = np.searchsorted(total, (np.arange(_PANEL) + 0.5) / _PANEL * total[-1])
    return model.nodes.lookup(pa.table({"id": take_rows(some, rows)["src"]}))


def _weighed(predictor: Predictor, role: int, nodes: pa.Table) -> pa.Table:
    positive, negative = _evidence(predictor, nodes)[:, 2 * role : 2 * role + 2].T
    weight = positive + negative + 1e-9
    numbers = {
        "weight": weight,
        "share": (negative + 0.5) / (weight + 2),
        "priority": weight / (1 - node_draws(hashes(nodes["id"]))),
    }
    ends = dict.fromkeys(("src", "dst"), nodes["id"])  # by which ties are broken
    return pa.table(ends | {name: from_numpy(column) for name, column in numbers.items()})


def _evidence(predictor: Predictor, nodes: pa.Table) -> Array:
    """The signs of each kind that speak for a node. In a log, older ones count for less."""
    if (history := predictor.history) is not None:
        age = history.log[:, LAST].max() - counter_entries(nodes, KINDS, LAST, -np.inf)
        slowest = counter_entries(nodes, KINDS, DECAYED + HALF_LIVES - 1)
        return slowest * np.exp2(-age / history.half_lives[-1])
    counts = SignCounts.of(predictor, nodes)
    return np.zeros((len(nodes), KINDS)) if counts is None else counts.counts[:-1].astype(float)


def _described(
    predictor: Predictor,
    directed: bool,
    two_modes: bool,
    panels: Panels,
    threads: int,
    nodes: pa.Table,
) -> pa.Table:
    known, evidence = SignCounts.of(predictor, nodes), _evidence(predictor, nodes)
    counts = np.full((len(nodes), KINDS), NONE) if known is None else known.counts[:-1]
    columns = {"id": nodes["id"]}
    columns |= {COUNTS[kind]: from_numpy(counts[:, kind], NONE) for kind in (2, 3, 0, 1)}
    intervals: dict[str, pa.Array] = {}
    for name, role, others in (
        ("risk", RECEIVERS, panels.givers),
        ("harshness", GIVERS, panels.receivers),
    ):
        chance = _against(predictor, directed, nodes, role, others, threads)
        if two_modes:  # a node of either mode has only one of the roles
            chance[to_numpy(in_dst(nodes["id"]).cast(pa.int8())) != role] = np.nan
        low, high = wilson_interval(chance, evidence[:, 2 * role : 2 * role + 2].sum(axis=1))
        columns[name] = with_nulls(chance)
        intervals |= {f"{name}_low": with_nulls(low), f"{name}_high": with_nulls(high)}
    columns |= intervals | {"faction": _factions(predictor, nodes)}
    if predictor.history is not None:
        last = counter_entries(nodes, KINDS, LAST, -np.inf).max(axis=1)
        columns["last_time"] = from_numpy(last, -np.inf)
    return pa.table(columns)


def _against(
    predictor: Predictor, directed: bool, nodes: pa.Table, role: int, panel: pa.Table, threads: int
) -> Array:
    """Each node's mean chance of a negative sign in this role, over the panel but for itself."""
    ids, panel = nodes["id"], panel.cast(nodes.schema)
    both = pa.concat_tables([nodes, panel])
    no_pairs = pa.table({"src": ids[:0], "dst": ids[:0], HISTORY: pa.nulls(0, pa.binary())})
    scorer = Scorer(predictor, directed, both, no_pairs if predictor.history else None)
    blanks = {beside_own(it): pa.nulls(len(ids), pa.float64()) for it in predictor.pair_columns}
    total, count = np.zeros((2, len(ids)))
    for member, row in enumerate(lookup(ids, panel["id"])):
        ends = [ids, pa.repeat(panel["id"][member], len(ids))]
        pairs = pa.table({"src": ends[role], "dst": ends[1 - role], **blanks})
        is_other = (np.arange(len(ids)) != row) + 1e-9  # in case the panel is this node alone
        total += is_other * (1 - to_numpy(scorer.score(pairs, threads=threads)["p_positive"]))
        count += is_other
    return total / count


def _factions(predictor: Predictor, nodes: pa.Table) -> pa.Array | pa.ChunkedArray:
    """A partition's clusters, or which of two sides a node is on, where that is fairly sure."""
    if not isinstance(predictor, PooledPredictor):
        return nodes["cluster"]
    vectors = NodeTable(nodes, predictor.union.signals).signals(["side"])
    (side,) = vectors.of_nodes(np.arange(len(nodes)))
    return from_numpy(np.where(np.abs(side) < _SURE_SIDE, NONE, side < 0).astype(np.int32), NONE)
