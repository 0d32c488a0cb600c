"""Which edges to ask about: those that teach the most, or a uniform sample."""

from __future__ import annotations

from functools import partial

import numpy as np
import pyarrow as pa

from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.graph.hashing import lots, stream_key
from signedspark.labelling.merit import merit, stake_of
from signedspark.model.metrics import SEEN
from signedspark.progress import stage
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode, hashes

MOST_QUESTIONS = 10_000_000
"""The questions of one round are ranked and named on the driver."""


def most_telling(run: Run, scored: Frame, labelled: list[Frame], count: int, key: int) -> pa.Table:
    """The best ``count`` of the unlabelled pairs, best first, passing over any that are ``asked``.

    ``labelled`` holds the graph's other pairs. Without ``p_positive``, every sign is a toss-up.
    """
    _check_size(count)
    chances = {"p_positive": "label"} if "p_positive" in scored.columns else {}
    parts = [it.select("src", "dst", "label", **chances) for it in labelled]
    with stage("Choosing"):
        edges = run.engine.stack([scored.select("src", "dst", "label", *chances), *parts])
        edges = edges.of_size(sum(it.count() for it in (scored, *labelled)))
        nodes = run.engine.by_node(edges, _Stakes())
        rating = partial(_merit, stream_key(run.seed, "round", key))
        pairs = scored.without("label", "sign", *SEEN)
        chosen = run.engine.top(pairs, rating, count, nodes)
    run.engine.discard(nodes)
    return chosen.drop_columns("merit")


def at_random(run: Run, pairs: Frame, count: int, *key: object) -> pa.Table:
    """A uniform sample, in random order. A sample for another purpose needs another ``key``."""
    _check_size(count)
    with stage("Sampling"):
        drawn = run.engine.top(pairs, partial(_lots, stream_key(run.seed, *key)), count)
    return drawn.drop_columns("merit")


class _Stakes:
    """A :class:`signedspark.tables.summaries.NodeSummary`: ``stake`` and ``labels``."""

    def shares(self, edges: pa.Table) -> pa.Table:
        ids, *ends = encode(edges["src"], edges["dst"])
        is_known = to_numpy(edges["label"]) != 0
        stake = np.where(is_known, 0, stake_of(_chances(edges)))
        return _summed(ids, ends, stake=stake, labels=is_known)

    def total(self, shares: pa.Table) -> pa.Table:
        ids, node = encode(shares["id"])
        sums = {name: to_numpy(shares[name]) for name in ("stake", "labels")}
        return _summed(ids, [node], **sums)


def _summed(ids: pa.Array, ends: list[Array], **values: Array) -> pa.Table:
    columns = {
        name: from_numpy(np.sum([np.bincount(end, value, len(ids)) for end in ends], 0, float))
        for name, value in values.items()
    }
    return pa.table({"id": ids, **columns})


def _merit(key: int, pairs: pa.Table) -> Array:
    ends = [
        (to_numpy(pairs[f"{end}_stake"]), to_numpy(pairs[f"{end}_labels"]))
        for end in ("src", "dst")
    ]
    worth = merit(_chances(pairs), _lots(key, pairs), *ends)
    return (
        np.where(to_numpy(pairs["asked"]), -1 - worth, worth)
        if "asked" in pairs.column_names
        else worth
    )


def _chances(pairs: pa.Table) -> Array:
    is_scored = "p_positive" in pairs.column_names
    return to_numpy(pairs["p_positive"]) if is_scored else np.full(len(pairs), 0.5)


def _lots(key: int, pairs: pa.Table) -> Array:
    return lots(hashes(pairs["src"]), hashes(pairs["dst"]), key)


def _check_size(count: int) -> None:
    if count > MOST_QUESTIONS:
        raise InputError(
            f"{count:,} questions at once are over the limit of {MOST_QUESTIONS:,}; ask fewer, or "
            "in more rounds"
        )
