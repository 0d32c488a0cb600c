"""Fit the pooled model, to score pairs that are not known yet.

A fit has three steps:

1. Compute each node's features from the labels (``features/``, ``propagation/``).
2. Describe some labels by features that were computed without them. These examples come from
   random folds (``cross_fitting.py``).
3. Train a classifier on the examples (``training.py``).

``forward.py`` takes the same steps on a log of events, with cuts in time for folds, and
``transductive.py`` to fill in the signs of a known graph.
"""

from __future__ import annotations

from dataclasses import replace

from signedspark.model.features.feature import TrainingData
from signedspark.model.fitting.cross_fitting import cross_fit
from signedspark.model.model import Fitted


def fit_pooled(data: TrainingData, directed: bool) -> Fitted:
    """A ``directed`` model keeps the labels, if the sign of a pair's reverse proves useful."""
    labels = data.labels
    data = data if directed else replace(data, labels=labels.zeroed("direction"))
    fitted = cross_fit(data)
    is_kept = directed and fitted.model.predictor.reads_reverse
    kept = labels.select("src", "dst", "sign") if is_kept else None
    return fitted._replace(model=fitted.model._replace(directed=directed, edges=kept))
