"""An attribute of the nodes or of the edges, as features of a pair.

A number is read as its rank, so that its scale does not matter. Any value that is common, number
or category, is also read as the share of positive signs among the examples that have it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.features.feature import Context, NodeColumns
from signedspark.scoring.features import Ends
from signedspark.tables.attributes import FIRST_CATEGORY

_KNOTS = 33
_MOST_VALUES, _MOST_CELLS = 2000, 10_000
_FEWEST_OF_A_VALUE = 3
_PRIOR_EXAMPLES = 5
_LARGEST = 1e150  # so that a difference is finite
_OTHER, _MISSING = 0, 1


class Cases(NamedTuple):
    """An attribute's values at the giver and the receiver of some examples. An edge's is both."""

    giver: Array
    receiver: Array
    both_ways: Array
    sign: Array

    def take(self, which: Array) -> Cases:
        return Cases(*(column[which] for column in self))


class _Coded(NamedTuple):
    value: Array
    rank: Array  # from -1 to 1, and 0 for what is no number
    code: Array  # 2 + its place among the common values, or else _OTHER or _MISSING

    def take(self, which: Array) -> _Coded:
        return _Coded(*(column[which] for column in self))


@dataclass(frozen=True)
class Attribute:
    """A :class:`signedspark.model.features.feature.Facet` of one coded column."""

    name: str
    column: str
    of_nodes: bool
    kinds: list[str]  # of its features
    knots: Array  # quantiles of its numbers, rising
    values: Array  # the common ones, rising
    cells: Array  # rising keys of a giver's code, a receiver's, or both
    shifts: Array  # for each cell, how far its signs lean from the mean

    def __post_init__(self) -> None:
        for name, kind in _ARRAYS.items():
            object.__setattr__(self, name, np.array(getattr(self, name), kind).reshape(-1))
        if len(self.cells) != len(self.shifts) or not set(self.kinds) <= set(_KINDS):
            raise ValueError(f"its attribute {self.name!r} is not whole")

    @classmethod
    def of(cls, name: str, column: str, of_nodes: bool, seen: Array) -> Attribute:
        """From its value at some distinct nodes, or edges. :meth:`taught` brings in the signs."""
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
            if has[needs] and (of_nodes or not is_of_ends)
        ]
        return cls(name, column, of_nodes, kinds, knots, common, np.empty(0), np.empty(0))

    def taught(self, cases: Cases) -> Attribute:
        """With the shares of positive signs among these examples."""
        if not (len(cases.sign) and "rate" in self.kinds):
            return self
        giver, receiver = self._coded(cases.giver), self._coded(cases.receiver)
        turned = cases.both_ways & self.of_nodes
        one, other = (
            np.append(a.code, b.code[turned]) for a, b in ((giver, receiver), (receiver, giver))
        )
        keys = self._keys(one, other)[: 3 if self.of_nodes else 1]
        positive = np.append(cases.sign, cases.sign[turned]) > 0
        rate = (positive.sum() + 1) / (len(positive) + 2)
        cells, cell, count = np.unique(
            np.concatenate(keys), return_inverse=True, return_counts=True
        )
        excess = np.bincount(cell, np.tile(positive, len(keys))) - rate * count
        shifts = excess / (count + _PRIOR_EXAMPLES) / np.sqrt(rate * (1 - rate))
        kept = _commonest(count, _MOST_CELLS)
        return replace(self, cells=cells[kept], shifts=shifts[kept].round(4))

    @property
    def topics(self) -> dict[str, str]:
        owner = "node" if self.of_nodes else "edge"
        return {f"{owner}_{self.column}_{kind}": f"{owner} {self.name}" for kind in self.kinds}

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.column,) if self.of_nodes else ()

    @property
    def context(self) -> tuple[str, ...]:
        return () if self.of_nodes else (self.column,)

    def lay_out(self, nodes: NodeColumns, signals: Array) -> _Coded | None:
        return self._coded(nodes.numbers(self.column)) if self.of_nodes else None

    def describe(
        self, nodes: _Coded | None, pairs: Ends, context: Context, features: Array
    ) -> None:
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
        for row, kind in zip(features, self.kinds, strict=True):
            row[:] = readings[kind]()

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


_ARRAYS = {"knots": np.float64, "values": np.float64, "cells": np.int64, "shifts": np.float64}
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
"""What the examples must hold for each kind of feature, and whether it needs two ends."""


def _commonest(count: Array, most: int) -> Array:
    """Their places, rising."""
    chosen = np.argsort(-count, kind="stable")[:most]
    return np.sort(chosen[count[chosen] >= _FEWEST_OF_A_VALUE])


def _find(rising: Array, wanted: Array) -> tuple[Array, Array]:
    place = np.searchsorted(rising, wanted)
    return place, np.searchsorted(rising, wanted, "right") > place
