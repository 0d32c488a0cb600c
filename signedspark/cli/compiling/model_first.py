"""The least work that compiles the pooled model's kernels."""

from __future__ import annotations

import gc

import numpy as np
import pyarrow as pa

import signedspark
from signedspark.model.fitting.training import untaught
from signedspark.model.scorer import Scorer
from signedspark.tables.buffers import from_numpy


def _rehearse() -> None:
    """The combiner's kernels are needed last, so they come first. Few labels reach the others."""
    pairs = [(low, high) for high in range(12) for low in range(high)]
    src, dst = (from_numpy(ends) for ends in np.array(pairs, np.int64).T)
    edges = pa.table({"src": src, "dst": dst, "sign": from_numpy(np.arange(len(pairs)) % 3 - 1)})
    Scorer.of(untaught(pa.int64(), "half").model)(edges.select(["src", "dst"]))
    signedspark.predict(edges, engine="local")


if __name__ == "__main__":
    gc.disable()
    _rehearse()
