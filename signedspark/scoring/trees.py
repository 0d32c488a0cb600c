"""Boosted trees: grown by LightGBM, then kept and evaluated as complete trees in flat arrays.

That form needs no branch to evaluate, no LightGBM where pairs are scored, and no file format but
our own.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import kernel

DEPTH = 4
SPLITS = 2**DEPTH - 1

_TREES = 100
_SETTINGS = {
    "objective": "binary",
    "learning_rate": 0.1,
    "max_depth": DEPTH,
    "num_leaves": 2**DEPTH,
    "min_data_in_leaf": 20,
    "lambda_l2": 10.0,
    "min_gain_to_split": 3.0,
    "feature_fraction": 0.3,
    "max_bin": 63,
    "bin_construct_sample_cnt": 20_000,
    "use_missing": False,
    "force_col_wise": True,
    "deterministic": True,
    "num_threads": 1,
    "verbose": -1,
}
_ROWS_AT_ONCE = 64


class Trees(NamedTuple):
    """A row for each tree. Split ``s`` goes on to ``2s + 1``, or to ``2s + 2`` above its cut."""

    feature: Array
    cut: Array
    leaf: Array


def blank_trees(count: int) -> Trees:
    """Trees that add nothing."""
    splits = (count, SPLITS)
    leaves = np.zeros((count, SPLITS + 1), np.float32)
    return Trees(np.zeros(splits, np.uint8), np.zeros(splits, np.float32), leaves)


def train_trees(features: Array, positive: Array, seed: int) -> Trees:
    """Boost until no split is worth its cost, or the trees are used up."""
    import lightgbm

    settings = _SETTINGS | {"seed": seed}
    rows = lightgbm.Dataset(features, positive.astype(np.float32), params=settings)
    return flatten(lightgbm.train(settings, rows, _TREES).dump_model())


def flatten(dump: dict[str, Any]) -> Trees:
    """The trees of a LightGBM dump. A leaf above the last level fills every leaf below it."""
    trees = blank_trees(len(dump["tree_info"]))
    for index, tree in enumerate(dump["tree_info"]):
        level = [tree["tree_structure"]]
        for split in range(SPLITS):
            node = level[split]
            if "split_feature" in node:
                trees.feature[index, split] = node["split_feature"]
                trees.cut[index, split] = _rounded_down(node["threshold"])
            level += [node.get("left_child", node), node.get("right_child", node)]
        trees.leaf[index] = [node["leaf_value"] for node in level[SPLITS:]]
    return trees


def _rounded_down(cut: float) -> np.float32:
    """The 32-bit cut that sends every 32-bit value the same way."""
    nearest = np.float32(cut)
    return nearest if float(nearest) <= cut else np.nextafter(nearest, np.float32(-np.inf))


@kernel
def trees_log_odds(trees: Trees, features: Array) -> Array:
    """The sum of each row's leaves."""
    log_odds = np.zeros(len(features), np.float64)
    # One tree at a time over a few rows: they stay in cache, and their walks overlap.
    for first in range(0, len(features), _ROWS_AT_ONCE):
        rows, sums = features[first : first + _ROWS_AT_ONCE], log_odds[first:]
        for tree in range(len(trees.leaf)):
            feature, cut, leaf = trees.feature[tree], trees.cut[tree], trees.leaf[tree]
            for row in range(len(rows)):
                split = np.uint64(0)
                for _ in range(DEPTH):
                    above = rows[row, feature[split]] > cut[split]
                    split += split + np.uint64(1) + np.uint64(above)
                sums[row] += leaf[split - np.uint64(SPLITS)]
    return log_odds
