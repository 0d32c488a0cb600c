"""Which edges to ask about: those that teach the most, or a uniform sample."""

from __future__ import annotations

from functools import partial
from typing import TypedDict

import numpy as np
import pyarrow as pa

from signedspark.engines.protocol import Engine
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.graph.hashing import edge_draws
from signedspark.labelling.acquisition import priority, variance_of
from signedspark.model.metrics import SEEN
from signedspark.progress import report_count, stage
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.by_node import merge_sums, sums_by_node
from signedspark.tables.frame import Frame, Step
from signedspark.tables.ids import encode, hashes, lookup

MOST_QUESTIONS = 10_000_000
"""The questions of one round are ranked and named on the driver."""
_PRIORITY = pa.schema({"priority": pa.float64()})


class Suggestions(TypedDict, total=False):
    """The report's ``suggestions``."""

    queries: int
    unlabelled: int
    most_certain: float
    audit: bool


def most_informative(
    engine: Engine, scored: Frame, labelled: list[Frame], count: int, key: int
) -> pa.Table:
    """The best ``count`` of the unlabelled pairs, best first, passing over any that are ``asked``.

    ``labelled`` holds the graph's other pairs. Without ``p_positive``, every sign is a toss-up.
    """
    _check_size(count)
    probability = {"p_positive": "label"} if "p_positive" in scored.columns else {}
    parts = [it.select("src", "dst", "label", **probability) for it in labelled]
    with stage("Choosing"):
        report_count(count, "question")
        edges = engine.union([scored.select("src", "dst", "label", *probability), *parts])
        edges = edges.of_size(sum(it.count() for it in (scored, *labelled)))
        nodes = engine.aggregate_by_node(edges, _Variances())
        pairs = scored.without("label", "sign", *SEEN)
        ranked = engine.map_pairs(pairs, partial(_prioritizer, key), _PRIORITY, nodes)
        chosen = ranked.top("priority", count)
    engine.discard(nodes)
    return chosen.drop_columns("priority")


def at_random(pairs: Frame, count: int, key: int) -> pa.Table:
    """A uniform sample, in random order. A sample for another purpose needs another ``key``."""
    _check_size(count)
    with stage("Sampling"):
        return pairs.map(partial(_with_draws, key)).top("priority", count).drop_columns("priority")


class _Variances:
    """A node aggregation: the ``variance`` of its unlabelled edges, and its count of ``labels``."""

    merge = staticmethod(merge_sums)

    def partial(self, edges: pa.Table) -> pa.Table:
        ids, *ends = encode(edges["src"], edges["dst"])
        is_known = to_numpy(edges["label"]) != 0
        variance = np.where(is_known, 0, variance_of(_probabilities(edges)))
        return sums_by_node(ids, ends, variance=variance, labels=is_known)


def _prioritizer(key: int, nodes: pa.Table) -> Step:
    variance, labels = to_numpy(nodes["variance"]), to_numpy(nodes["labels"])

    def with_priority(pairs: pa.Table) -> pa.Table:
        rows = (lookup(nodes["id"], pairs[end]) for end in ("src", "dst"))
        ends = ((variance[row], labels[row]) for row in rows)
        worth = priority(_probabilities(pairs), _draws(key, pairs), *ends)
        if "asked" in pairs.column_names:
            worth = np.where(to_numpy(pairs["asked"]), -1 - worth, worth)
        return pairs.append_column("priority", from_numpy(worth))

    return with_priority


def _with_draws(key: int, pairs: pa.Table) -> pa.Table:
    return pairs.append_column("priority", from_numpy(_draws(key, pairs)))


def _draws(key: int, pairs: pa.Table) -> Array:
    return edge_draws(hashes(pairs["src"]), hashes(pairs["dst"]), key)


def _probabilities(pairs: pa.Table) -> Array:
    is_scored = "p_positive" in pairs.column_names
    return to_numpy(pairs["p_positive"]) if is_scored else np.full(len(pairs), 0.5)


def _check_size(count: int) -> None:
    if count > MOST_QUESTIONS:
        raise InputError(
            f"{count:,} questions at once are over the limit of {MOST_QUESTIONS:,}; ask fewer, or "
            "in more rounds"
        )
