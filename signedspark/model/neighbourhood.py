"""The edges around one node, known and predicted, and the few of them that a picture can show."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.protocol import Engine
from signedspark.graph.arrays import NONE, Array
from signedspark.model.events.counters import COUNT, LAST
from signedspark.model.events.history import HISTORY, counter_entries
from signedspark.model.model import Model
from signedspark.tables.buffers import from_arrays, from_mask, from_numpy, to_numpy
from signedspark.tables.context import beside_own
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import decode, encode, lookup
from signedspark.tables.joins import conformed, find_rows

MOST_NEIGHBOURS, _MOST_STRANGERS, _MOST_TIES = 16, 4, 16
_BY_IDS = [("src", "ascending"), ("dst", "ascending")]
_COLUMNS = {
    "sign": pa.int8(),
    "p_positive": pa.float64(),
    "positive": pa.int64(),
    "negative": pa.int64(),
}


class Neighbourhood(NamedTuple):
    """Rows of ``src``, ``dst`` and ``sign``. A known edge has its counts of ``positive`` and
    ``negative`` signs, and a predicted one its ``p_positive``.
    """

    edges: pa.Table  # all of the node's, and the others that are drawn
    drawn: pa.Table
    neighbours: int


def neighbourhood(
    engine: Engine,
    model: Model,
    known: Frame,
    centre: pa.Array,
    strangers: pa.ChunkedArray,
    two_modes: bool,
    gives: bool,
) -> Neighbourhood:
    """``known`` is the model's labels or pairs, and ``centre`` holds one id.

    Edges are predicted where a drawn neighbour is linked only one way, and to a few nodes that are
    not linked yet: neighbours' neighbours, or else some of the ``strangers``. Those edges point at
    the centre, unless it only ``gives`` signs.
    """
    own = _touching(known, model.directed, centre)
    others = pc.if_else(pc.equal(own["src"], centre[0]), own["dst"], own["src"])
    neighbours, place = encode(others)
    shown = neighbours.take(from_numpy(_most_telling(own, place, len(neighbours))))

    near = _touching(known, model.directed, shown)
    ties = near.filter(from_mask(_among(near["src"], shown) & _among(near["dst"], shown)))
    ties = ties.sort_by([("sign", "ascending"), ("recency", "descending"), *_BY_IDS])[:_MOST_TIES]
    linked = pa.concat_arrays([centre.cast(neighbours.type), neighbours])
    new = _not_linked(near[:0] if two_modes else near, strangers, linked)

    wanted = _pairs(centre, new, inward=not gives)
    if model.directed and not two_modes:
        both_ways = pa.concat_tables(_pairs(centre, shown, it) for it in (True, False))
        missing = both_ways.filter(from_mask(find_rows(own, both_ways) == NONE))
        wanted = pa.concat_tables([missing, wanted])
    for name in model.predictor.pair_columns:
        wanted = wanted.append_column(beside_own(name), pa.nulls(len(wanted), pa.float64()))
    predicted = model.predict_proba(engine, ArrowFrame(wanted)).collect()

    schema = pa.schema(dict.fromkeys(("src", "dst"), own["src"].type) | _COLUMNS)
    rest = [conformed(schema, it) for it in (ties, predicted)]
    own = conformed(schema, own)
    drawn = own.filter(from_mask(_among(others, shown)))
    edges, drawn = (pa.concat_tables([it, *rest]) for it in (own, drawn))
    return Neighbourhood(edges, drawn, len(neighbours))


def _touching(known: Frame, directed: bool, ids: pa.Array) -> pa.Table:
    """The edges at these nodes, with ``sign``, ``positive``, ``negative`` and ``recency``."""
    return known.flat_map(partial(_edges_at, directed, ids)).collect().sort_by(_BY_IDS)


def _edges_at(directed: bool, ids: pa.Array, known: pa.Table) -> pa.Table:
    known = known.filter(from_mask(_among(known["src"], ids) | _among(known["dst"], ids)))
    if HISTORY in known.column_names:
        if not directed:  # such a history is kept both ways round
            known = known.filter(pc.less(known["src"], known["dst"]))
        counts, last = counter_entries(known, 2, COUNT), counter_entries(known, 2, LAST, -np.inf)
    else:
        counts = to_numpy(known["sign"])[:, None] == np.array([1, -1])
        last = np.zeros(counts.shape)
    positive, negative = counts.T.astype(np.int64)
    is_positive = np.where(positive == negative, last[:, 0] > last[:, 1], positive > negative)
    sign, recency = 2 * is_positive.astype(np.int8) - np.int8(1), last.max(axis=1)
    numbers = from_arrays(
        {"sign": sign, "positive": positive, "negative": negative, "recency": recency}
    )
    return pa.table([known["src"], known["dst"], *numbers], ["src", "dst", *numbers.column_names])


def _most_telling(edges: pa.Table, neighbour: Array, count: int) -> Array:
    """Up to half with a negative edge, if there are others; of each kind, the latest or busiest."""
    foe = np.bincount(neighbour, to_numpy(edges["sign"]) < 0, count) > 0
    signs = np.bincount(neighbour, to_numpy(edges["positive"]) + to_numpy(edges["negative"]), count)
    latest = np.full(count, -np.inf)
    np.maximum.at(latest, neighbour, to_numpy(edges["recency"]))
    order = np.lexsort((-signs, -latest))
    foes, friends = order[foe[order]], order[~foe[order]]
    foes = foes[: max(MOST_NEIGHBOURS // 2, MOST_NEIGHBOURS - len(friends))]
    return np.concatenate([foes, friends])[:MOST_NEIGHBOURS]


def _not_linked(near: pa.Table, strangers: pa.ChunkedArray, linked: pa.Array) -> pa.ChunkedArray:
    """Those that have the most edges among ``near`` come first."""
    ids, *ends, _ = encode(near["src"], near["dst"], strangers)
    order = np.argsort(-np.bincount(np.concatenate(ends), minlength=len(ids)), kind="stable")
    return decode(ids, order[~_among(ids, linked)[order]][:_MOST_STRANGERS])


def _pairs(centre: pa.Array, others: pa.Array | pa.ChunkedArray, inward: bool) -> pa.Table:
    ends = [pa.repeat(centre[0], len(others)), others.cast(centre.type)]
    return pa.table(ends[::-1] if inward else ends, ["src", "dst"])


def _among(values: pa.Array | pa.ChunkedArray, ids: pa.Array) -> Array:
    return lookup(ids, values) != NONE
