"""An attribute that the user gives, of the nodes or of the edges.

A number is read as its rank, so that its scale does not matter. Any common value, number or
category, is also target encoded: it is read as the share of positive signs among the examples that
have it. A node's attribute is compared between the two ends too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.features.feature import Context, Feature, Group, TrainingData
from signedspark.model.node_table import Ends, NodeTable
from signedspark.tables.context import FIRST_CATEGORY, feature_columns
from signedspark.tables.frame import Frame

_KNOTS = 33
_MOST_VALUES, _MOST_CELLS = 2000, 10_000
_FEWEST_OF_A_VALUE = 3
_PRIOR_EXAMPLES = 5
_LARGEST = 1e150  # so that a difference is finite
_OTHER, _MISSING = 0, 1


class AttributeValues(NamedTuple):
    """An attribute's values at both ends of some examples. An edge's own value stands for both."""

    giver: Array
    receiver: Array
    both_ways: Array  # whether the example has no direction
    sign: Array


class _Coded(NamedTuple):
    value: Array
    rank: Array  # from -1 to 1, and 0 for what is no number
    code: Array  # 2 + its place among the common values, or else _OTHER or _MISSING

    def take(self, which: Array) -> _Coded:
        return _Coded(*(column[which] for column in self))


_none = partial(np.empty, 0)


@dataclass(frozen=True)
class Attribute(Feature):
    """It learns from the training examples: :meth:`with_scales` first, and then :meth:`encoded`."""

    title: str  # the user's name for it
    column: str
    of_nodes: bool
    kinds: Sequence[str] = ()  # of its columns
    knots: Array = field(default_factory=_none)  # quantiles of its numbers, rising
    values: Array = field(default_factory=_none)  # the common ones, rising
    cells: Array = field(
        default_factory=_none
    )  # rising keys of a giver's code, a receiver's, or both
    shifts: Array = field(
        default_factory=_none
    )  # for each cell, how its signs differ from the mean
    usual: Array = field(default_factory=_none)  # the :meth:`profile` of its training values

    name, optional, cross_fitted = "attribute", False, False

    def __post_init__(self) -> None:
        for name, kind in _ARRAYS.items():
            object.__setattr__(self, name, np.array(getattr(self, name), kind).reshape(-1))
        if len(self.cells) != len(self.shifts) or not set(self.kinds) <= set(_KINDS):
            raise ValueError(f"its attribute {self.title!r} is not whole")

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        return [
            cls(str(title), column, of_nodes)
            for of_nodes, titles in ((False, data.config.features), (True, data.config.attributes))
            for title, column in zip(titles, feature_columns(len(titles)), strict=True)
        ]

    @property
    def columns(self) -> dict[str, Group]:
        owner = "node" if self.of_nodes else "edge"
        group = Group(f"{owner} {self.title}", f"the {owner}'s {self.title}")
        return {f"{owner}_{self.column}_{kind}": group for kind in self.kinds}

    @property
    def node_columns(self) -> tuple[str, ...]:
        return (self.column,) if self.of_nodes else ()

    @property
    def pair_columns(self) -> tuple[str, ...]:
        return () if self.of_nodes else (self.column,)

    def fit(self, data: TrainingData) -> list[Frame]:
        return [data.node_table] if self.of_nodes and data.node_table is not None else []

    def with_scales(self, seen: Array) -> Attribute:
        """With the quantiles and the common values among those of some distinct nodes or edges."""
        numbers = np.sort(seen[seen < FIRST_CATEGORY].clip(-_LARGEST, _LARGEST))
        places = np.linspace(0, len(numbers) - 1, _KNOTS * bool(len(numbers))).astype(np.intp)
        knots = np.unique(numbers[places])
        values, count = np.unique(seen[~np.isnan(seen)], return_counts=True)
        common = values[_commonest(count, _MOST_VALUES)]
        is_named = len(common) > 0 or (values >= FIRST_CATEGORY).any()
        has = {"number": len(knots) > 1, "value": is_named, "gap": np.isnan(seen).any()}
        kinds = [
            kind
            for kind, (needs, is_of_ends) in _KINDS.items()
            if has[needs] and (self.of_nodes or not is_of_ends)
        ]
        scaled = replace(self, kinds=kinds, knots=knots, values=common)
        return replace(scaled, usual=scaled.profile(seen).round(4))

    def profile(self, values: Array) -> Array:
        """The shares of these values that are missing, that are categories it does not know, and
        that are numbers far outside its range; and then the mean rank of the numbers.
        """
        _, rank, code = self._coded(values)
        is_number, (low, high) = (
            values < FIRST_CATEGORY,
            self.knots[[0, -1]] if len(self.knots) else (np.inf, np.inf),
        )
        with np.errstate(invalid="ignore"):
            is_near = (values >= low - (high - low)) & (values <= high + (high - low))
        masks = code == _MISSING, (code == _OTHER) & ~is_number, is_number & ~is_near
        shares = [np.count_nonzero(it) / max(1, len(values)) for it in masks]
        return np.array(
            [*shares, rank[is_number].sum() / max(1, np.count_nonzero(is_number))], float
        )

    def encoded(self, examples: AttributeValues) -> Attribute:
        """With the shares of positive signs among these examples."""
        if not (len(examples.sign) and "rate" in self.kinds):
            return self
        giver, receiver = self._coded(examples.giver), self._coded(examples.receiver)
        turned = examples.both_ways & self.of_nodes
        one, other = (
            np.append(a.code, b.code[turned]) for a, b in ((giver, receiver), (receiver, giver))
        )
        keys = self._keys(one, other)[: 3 if self.of_nodes else 1]
        positive = np.append(examples.sign, examples.sign[turned]) > 0
        rate = (positive.sum() + 1) / (len(positive) + 2)
        cells, cell, count = np.unique(
            np.concatenate(keys), return_inverse=True, return_counts=True
        )
        excess = np.bincount(cell, np.tile(positive, len(keys))) - rate * count
        shifts = excess / (count + _PRIOR_EXAMPLES) / np.sqrt(rate * (1 - rate))
        kept = _commonest(count, _MOST_CELLS)
        return replace(self, cells=cells[kept], shifts=shifts[kept].round(4))

    def prepare(self, nodes: NodeTable) -> _Coded | None:
        return self._coded(nodes.numbers(self.column)) if self.of_nodes else None

    def transform(self, nodes: _Coded | None, pairs: Ends, context: Context) -> Array:
        if nodes is None:
            giver = receiver = self._coded(context[self.column])
        else:
            giver, receiver = nodes.take(pairs.src), nodes.take(pairs.dst)
        keys, gap = self._keys(giver.code, receiver.code), self._gap(giver, receiver)
        is_known = (giver.code != _MISSING) & (receiver.code != _MISSING)
        readings = {
            "rank": lambda: giver.rank,
            "receiver_rank": lambda: receiver.rank,
            "product": lambda: giver.rank * receiver.rank,
            "difference": lambda: gap,
            "distance": lambda: np.abs(gap),
            "rate": lambda: self._shift(keys[0]),
            "receiver_rate": lambda: self._shift(keys[1]),
            "pair_rate": lambda: self._shift(keys[2]),
            "same": lambda: is_known * np.where(giver.value == receiver.value, 1, -1),
            "missing": lambda: giver.code == _MISSING,
            "receiver_missing": lambda: receiver.code == _MISSING,
        }
        return np.vstack([readings[kind]() for kind in self.kinds])

    def _coded(self, value: Array) -> _Coded:
        rank = np.zeros(len(value), np.float32)
        if len(self.knots) > 1:
            is_number, ranks = value < FIRST_CATEGORY, np.linspace(-1, 1, len(self.knots))
            rank[is_number] = np.interp(value[is_number], self.knots, ranks)
        code = np.where(np.isnan(value), _MISSING, _OTHER).astype(np.int32)
        place, is_common = _find(self.values, value)
        code[is_common] = 2 + place[is_common]
        return _Coded(value, rank, code)

    def _gap(self, giver: _Coded, receiver: _Coded) -> Array:
        """The difference of two numbers, from -1 to 1, and 0 if either is none."""
        if len(self.knots) < 2:
            return np.zeros(len(giver.value))
        quarter = len(self.knots) // 4
        one, other = (it.value.clip(-_LARGEST, _LARGEST) for it in (giver, receiver))
        gap = np.where(np.maximum(giver.value, receiver.value) < FIRST_CATEGORY, one - other, 0)
        return gap / (np.abs(gap) + (self.knots[~quarter] - self.knots[quarter]))

    def _keys(self, giver: Array, receiver: Array) -> list[Array]:
        codes = len(self.values) + 2
        return [giver, codes + receiver, (2 + giver) * codes + receiver]

    def _shift(self, keys: Array) -> Array:
        place, is_there = _find(self.cells, keys)
        return np.append(self.shifts, 0)[np.where(is_there, place, -1)]


_ARRAYS = dict.fromkeys(("knots", "values", "shifts", "usual"), np.float64) | {"cells": np.int64}
_KINDS = {
    "rank": ("number", False),
    "receiver_rank": ("number", True),
    "product": ("number", True),
    "difference": ("number", True),
    "distance": ("number", True),
    "rate": ("value", False),
    "receiver_rate": ("value", True),
    "pair_rate": ("value", True),
    "same": ("value", True),
    "missing": ("gap", False),
    "receiver_missing": ("gap", True),
}
"""What the examples must hold for each kind of column, and whether it needs two ends."""


def _commonest(count: Array, most: int) -> Array:
    """Their places, rising."""
    chosen = np.argsort(-count, kind="stable")[:most]
    return np.sort(chosen[count[chosen] >= _FEWEST_OF_A_VALUE])


def _find(rising: Array, wanted: Array) -> tuple[Array, Array]:
    place = np.searchsorted(rising, wanted)
    return place, np.searchsorted(rising, wanted, "right") > place
