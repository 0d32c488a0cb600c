"""Random splits of labelled edges in memory."""

from __future__ import annotations

import numpy as np

from signedspark.graph.arrays import Array, pair_keys, sign_at
from signedspark.tables.pairs import Pairs


def training_edges(edges: int, share: float, key: int) -> Array:
    """A mask of ``share`` of the edges, to the nearest whole edge, all such sets equally likely.

    >>> int(training_edges(10, 0.8, key=1).sum())
    8
    """
    return np.random.default_rng(key).permutation(edges) < round(share * edges)


def is_mirrored(pairs: Pairs) -> bool:
    """Whether every directed edge has a reverse edge of the same sign."""
    _, src, dst = pairs.graph
    return bool((sign_at(pair_keys(src, dst), pairs.sign, pair_keys(dst, src)) == pairs.sign).all())
