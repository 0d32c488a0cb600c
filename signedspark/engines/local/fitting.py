"""Fit the pooled model to labelled pairs in memory."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from signedspark.engines.models import Fitted, Model, PooledRule, pack_signals, pooled_account
from signedspark.progress import stage
from signedspark.scoring.arcs import Labels
from signedspark.scoring.model import fit_pooled
from signedspark.tables.pairs import Pairs


def fit_pairs(pairs: Pairs, *, threshold: str, seed: int) -> Fitted:
    """Every pair must have a sign. The model has no table of labels yet."""
    with stage("Fitting"):
        labels = Labels(pairs.graph, pairs.sign, pairs.direction)
        signals, combiner, census, examples = fit_pooled(labels, threshold=threshold, seed=seed)
    nodes = pa.table({"id": pairs.ids, "signals": pack_signals(signals.table)})
    model = Model(PooledRule(combiner, signals.axis_signs), False, nodes)
    return Fitted(model, *pooled_account(combiner, census, examples, threshold, "driver"))


def without_direction(pairs: Pairs) -> Pairs:
    """The same pairs, as if each had been listed both ways."""
    return pairs._replace(direction=np.zeros_like(pairs.direction))
