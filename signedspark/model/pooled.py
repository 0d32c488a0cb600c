"""The pooled model's predictor: features, and a classifier of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.model.classifier.classifier import Classifier
from signedspark.model.classifier.contributions import Background
from signedspark.model.features.direction import REVERSE_COLUMNS
from signedspark.model.features.feature import Context
from signedspark.model.features.history import History
from signedspark.model.features.union import FeatureUnion, NodeFeatures
from signedspark.model.node_table import Ends
from signedspark.model.propagation.program import slices_of

PAIRS_AT_ONCE = 2000  # not a power of two, which would cause conflicts in the CPU's cache


class PooledPredictor(NamedTuple):
    """See :class:`signedspark.model.predictor.Predictor`."""

    union: FeatureUnion
    classifier: Classifier
    background: Background | None = None  # for explanations; formats 1 and 2 have none

    @property
    def reads_reverse(self) -> bool:
        reverse = [at for at, name in enumerate(self.columns) if name in REVERSE_COLUMNS]
        return self.classifier.reads(reverse)

    @property
    def history(self) -> History | None:
        return next((it for it in self.union.features if isinstance(it, History)), None)

    @property
    def columns(self) -> Sequence[str]:
        return self.union.columns

    @property
    def pair_columns(self) -> list[str]:
        return self.union.pair_columns

    def prepare(self, nodes: pa.Table) -> NodeFeatures:
        return self.union.prepare(nodes)

    def transform(self, nodes: NodeFeatures, pairs: Ends, context: Context) -> Array:
        return self.union.transform(nodes, pairs, context)

    def predict(self, nodes: NodeFeatures, pairs: Ends, context: Context) -> tuple[Array, Array]:
        p_positive = np.empty(len(pairs.src))
        for some in slices_of(len(p_positive), PAIRS_AT_ONCE):
            own = {name: column[some] for name, column in context.items()}
            features = self.transform(nodes, pairs.take(some), own)
            p_positive[some] = self.classifier.predict_proba(features)
        return self.classifier.signs(p_positive), p_positive
