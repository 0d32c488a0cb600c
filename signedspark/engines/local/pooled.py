"""Predict the unlabelled edges of a graph in memory from all its labels at once."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from signedspark.engines.models import pooled_account
from signedspark.graph.arrays import NONE, Array, Graph
from signedspark.progress import stage
from signedspark.scoring.arcs import Labels
from signedspark.scoring.features import Ends
from signedspark.scoring.model import fit_pooled, score_nodes
from signedspark.tables.pairs import Pairs


class Pooled(NamedTuple):
    """A value for each unlabelled pair, in order, and the model's account of itself."""

    p_positive: Array
    sign: Array
    report: dict[str, Any]
    warnings: list[str]


def predict_unlabelled(pairs: Pairs, *, seed: int, threshold: str = "half") -> Pooled:
    """Fit to the pairs whose sign is known and predict the others."""
    known = pairs.sign != 0
    labelled, asked = pairs.graph.subgraph(known), pairs.graph.subgraph(~known)
    # Only labelled nodes are numbered, as on Spark, whose driver sees no others.
    seen = np.zeros(pairs.graph.nodes, np.bool_)
    seen[labelled.src] = seen[labelled.dst] = True
    number = np.where(seen, np.cumsum(seen, dtype=np.int32) - 1, NONE).astype(np.int32)
    graph = Graph(int(seen.sum()), number[labelled.src], number[labelled.dst])

    with stage("Fitting"):
        labels = Labels(graph, pairs.sign[known], pairs.direction[known])
        signals, combiner, census, examples = fit_pooled(labels, threshold=threshold, seed=seed)
    with stage("Scoring"):
        no_reverse = np.zeros(len(asked.src), np.int8)
        ends = Ends(number[asked.src], number[asked.dst], pairs.direction[~known], no_reverse)
        p_positive = score_nodes(signals, combiner, ends)
    account = pooled_account(combiner, census, examples, threshold, "driver")
    return Pooled(p_positive, combiner.signs(p_positive), *account)
