"""The least work that compiles the pooled model's kernels."""

from __future__ import annotations

import gc

import numpy as np
import pyarrow as pa

import signedspark
from signedspark.model.classifier.training import constant_classifier
from signedspark.model.propagation.labels import GraphStats
from signedspark.tables.buffers import from_numpy


def _rehearse() -> None:
    """The classifier's kernels are needed last, so they come first. Few labels reach the others."""
    constant_classifier(GraphStats(0, 0, 0), 2).predict_proba(np.zeros((2, 2), np.float32))
    pairs = [(low, high) for high in range(12) for low in range(high)]
    src, dst = (from_numpy(ends) for ends in np.array(pairs, np.int64).T)
    edges = pa.table({"src": src, "dst": dst, "sign": from_numpy(np.arange(len(pairs)) % 3 - 1)})
    signedspark.predict(edges, engine="local")


if __name__ == "__main__":
    gc.disable()
    _rehearse()
