"""Boosted trees: grown by LightGBM, then kept and evaluated as complete trees in flat arrays.

That form needs no branch to evaluate, no LightGBM where pairs are scored, and no file format but
our own.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place, inline
from signedspark.model.classifier.booster import boost

DEPTH = 4
SPLITS = 2**DEPTH - 1

_SETTINGS = {
    "objective": "binary",
    "max_depth": DEPTH,
    "num_leaves": 2**DEPTH,
    "bagging_freq": 1,
    "max_bin": 63,
    "bin_construct_sample_cnt": 20_000,
    "use_missing": False,
    "force_col_wise": True,
    "deterministic": True,
    "num_threads": 1,
    "verbose": -1,
}
_ROWS_AT_ONCE = 512


class Boosting(NamedTuple):
    """LightGBM's settings, by its own names."""

    num_iterations: int = 100
    learning_rate: float = 0.1
    feature_fraction: float = 0.3
    bagging_fraction: float = 0.6
    min_data_in_leaf: int = 20
    min_gain_to_split: float = 1.0
    lambda_l2: float = 2.0


class Trees(NamedTuple):
    """A row for each tree. Split ``s`` goes on to ``2s + 1``, or to ``2s + 2`` above its cut."""

    feature: Array
    cut: Array
    leaf: Array

    def scaled(self, factor: float) -> Trees:
        return self._replace(leaf=self.leaf * np.float32(factor))


def blank_trees(count: int) -> Trees:
    """Trees that add nothing."""
    splits = (count, SPLITS)
    leaves = np.zeros((count, SPLITS + 1), np.float32)
    return Trees(np.zeros(splits, np.uint16), np.zeros(splits, np.float32), leaves)


def train_trees(
    features: Array, positive: Array, boosting: Boosting, seed: int, weight: Array | None = None
) -> Trees:
    """Boost until no split is worth its cost, or the trees are used up."""
    settings = _SETTINGS | boosting._asdict() | {"seed": seed % 2**31}
    return flatten(boost(features, positive, weight, settings))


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


def trees_log_odds(trees: Trees, features: Array) -> Array:
    """The sum of each row's leaves."""
    log_odds, quarters = np.zeros(len(features)), np.empty((4, _ROWS_AT_ONCE), np.float32)
    add_leaves(trees, np.ascontiguousarray(features.T), quarters, log_odds)
    return log_odds


@in_place
def add_leaves(trees: Trees, columns: Array, quarters: Array, log_odds: Array) -> None:
    """Two levels at a time, trying every split: with no walk, an instruction serves many rows."""
    for first in range(0, len(log_odds), _ROWS_AT_ONCE):
        sums = log_odds[first : first + _ROWS_AT_ONCE]
        for tree in range(len(trees.leaf)):
            feature, cut, leaf = trees.feature[tree], trees.cut[tree], trees.leaf[tree]
            for quarter in range(4):
                a, b, c, d = leaf[4 * quarter : 4 * quarter + 4]
                splits = _two_levels(columns, first, feature, cut, 3 + quarter)
                reached = quarters[quarter]
                for row in range(len(sums)):
                    reached[row] = _choose(splits, row, a, b, c, d)
            splits = _two_levels(columns, first, feature, cut, 0)
            for row in range(len(sums)):
                a, b, c, d = quarters[0, row], quarters[1, row], quarters[2, row], quarters[3, row]
                sums[row] += _choose(splits, row, a, b, c, d)


@inline
def _two_levels(columns: Array, first: int, feature: Array, cut: Array, top: int) -> Any:
    """The values from row ``first`` on, and the cuts, of a split and the two below it."""
    left, right = 2 * top + 1, 2 * top + 2
    values = (
        columns[feature[top], first:],
        columns[feature[left], first:],
        columns[feature[right], first:],
    )
    return values, (cut[top], cut[left], cut[right])


@inline
def _choose(splits: Any, row: int, a: float, b: float, c: float, d: float) -> float:
    values, cuts = splits
    left = b if values[1][row] > cuts[1] else a
    right = d if values[2][row] > cuts[2] else c
    return right if values[0][row] > cuts[0] else left
