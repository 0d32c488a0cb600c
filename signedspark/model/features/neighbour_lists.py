"""A node's list of its labels: the triangles that two lists close, and the labels near in time.

An entry is 64 bits: the other end's *lot*, which is a hash of its id; the node's role; the sign;
and the time. A list starts with the node's own lot. The rest rises, and a hub keeps only its least
entries, so that two hubs still keep the same neighbours.

Neither facet reads the label of the pair itself. So one table serves every fold.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import GOLDEN
from signedspark.graph.jit import helper, in_place, inline
from signedspark.model.features.feature import Context, Lists, NodeColumns, of_both_ends, rough_log
from signedspark.scoring.features import Ends

NEIGHBOURS, FIRST_TIME, LAST_TIME = "neighbours", "first_time", "last_time"
MOST_ENTRIES = 256

_LOT_BITS, _TIME_BITS = 28, 32
_NEGATIVE, _GAVE, _RECEIVED = (1 << _TIME_BITS + bit for bit in range(3))
_LOT_SHIFT = _TIME_BITS + 3
_TICKS = 1 << _TIME_BITS - 3  # in the span; as many spans before and after it are told apart too
_NO_TIME = (1 << _TIME_BITS) - 1
_NEARNESS = np.array([1e-4, 3e-3]) * _TICKS
_MOMENT = 1e-5  # of the span


class Clock(NamedTuple):
    """Times as shares of the span that nearly all of them lie in."""

    origin: float
    span: float

    @classmethod
    def of(cls, times: Array) -> Clock:
        """From rising times. A few wild ones, such as 0 for unknown, change nothing."""
        if not len(times):
            return cls(0.0, 1.0)
        first, last = (float(times[index]) for index in (len(times) // 100, ~(len(times) // 100)))
        return cls(first, last - first or float(times[-1] - times[0]) or 1.0)

    def ticks(self, times: Array) -> Array:
        ticks = np.clip(((times - self.origin) / self.span + 3.5) * _TICKS, 0, _NO_TIME - 1)
        return np.nan_to_num(ticks, nan=_NO_TIME).astype(np.int64)


def lots(hashed: Array) -> Array:
    """The first entry of each node's list, from a 64-bit hash of its id."""
    mixed = hashed * GOLDEN >> np.uint64(64 - _LOT_BITS)
    return mixed.astype(np.int64) << _LOT_SHIFT


def entries(lot: Array, sign: Array, outward: Array, ticks: Array | int) -> Array:
    """For labels whose other ends have these lots. ``outward`` is +1 where the node gave it."""
    return (
        lot | (outward >= 0) * _GAVE | (outward <= 0) * _RECEIVED | (sign < 0) * _NEGATIVE | ticks
    )


def least_entries(node: Array, entry: Array) -> Array:
    """The rows that their nodes keep, in order."""
    order = np.argsort(node.astype(np.int64) << 31 | entry >> _TIME_BITS)
    count = np.bincount(node)
    place = np.arange(len(node)) - np.repeat(np.cumsum(count) - count, count)
    return order[place < MOST_ENTRIES]


@dataclass(frozen=True)
class Triangles:
    """A :class:`signedspark.model.features.feature.Facet`: common neighbours, by their two signs."""

    columns, context = (NEIGHBOURS,), ()

    @property
    def topics(self) -> dict[str, str]:
        names = ["friends", "friend_foe", "foe_friend", "foes", "balance"]
        names += of_both_ends("friends_befriended", "friends_opposed")
        return {f"triangles_{name}": "triangles" for name in names}

    def lay_out(self, nodes: NodeColumns, signals: Array) -> Lists:
        return nodes.lists(NEIGHBOURS)

    def describe(self, nodes: Lists, pairs: Ends, context: Context, features: Array) -> None:
        count, friends = (np.zeros((rows, len(pairs.src)), np.float32) for rows in (4, 2))
        _count_triangles(nodes, pairs, count)
        _count_friends(nodes, pairs.src, pairs.dst, friends[0])
        _count_friends(nodes, pairs.dst, pairs.src, friends[1])
        features[:4] = rough_log(1 + count)
        features[4] = (count[0] + count[3] - count[1] - count[2]) / (count.sum(axis=0) + 2)
        features[5:] = np.sqrt(count[[0, 1, 0, 2]] / (friends[[0, 0, 1, 1]] + 1))


@dataclass(frozen=True)
class Nearby:
    """A facet: the ends' labels near the pair's time, and where in their lives that falls."""

    origin: float
    span: float
    base_rate: float
    column: str  # of the pairs' times
    columns = NEIGHBOURS, FIRST_TIME, LAST_TIME

    @property
    def context(self) -> tuple[str, ...]:
        return (self.column,)

    @property
    def topics(self) -> dict[str, str]:
        near = [f"{scale}_{role}" for scale in range(len(_NEARNESS)) for role in ("gave", "got")]
        names = [
            name
            for figure in ("rate", "count")
            for name in of_both_ends(*(f"near_{it}_{figure}" for it in near))
        ]
        return dict.fromkeys([*names, *of_both_ends("since_first", "until_last"), "when"], "time")

    def lay_out(self, nodes: NodeColumns, signals: Array) -> tuple[Lists, Array, Array]:
        return nodes.lists(NEIGHBOURS), nodes.numbers(FIRST_TIME), nodes.numbers(LAST_TIME)

    def describe(
        self, nodes: tuple[Lists, Array, Array], pairs: Ends, context: Context, features: Array
    ) -> None:
        (lists, first, last), time = nodes, context[self.column]
        ticks = Clock(self.origin, self.span).ticks(time)
        near = np.zeros((2, len(_NEARNESS), 2, 2, len(time)))
        _weigh_near(lists, pairs.src, pairs.dst, ticks, near[0])
        _weigh_near(lists, pairs.dst, pairs.src, ticks, near[1])
        positive, negative = near.reshape(4 * len(_NEARNESS), 2, len(time)).swapaxes(0, 1)
        rate = (positive / self.base_rate + 0.5) / (negative / (1 - self.base_rate) + 0.5)
        lives = np.array(
            [gap for end in pairs[:2] for gap in (time - first[end], last[end] - time)]
        )
        lives = np.clip(np.nan_to_num(lives / self.span), 0, 2) + _MOMENT
        features[:-1] = rough_log(np.vstack([rate, 1 + positive + negative, lives]))
        features[-1] = np.clip(np.nan_to_num((time - self.origin) / self.span, nan=0.5), -0.1, 1.1)


@in_place
def _count_triangles(lists: Lists, pairs: Ends, count: Array) -> None:
    entry = lists.entries
    for pair in range(len(pairs.src)):
        src, dst = pairs.src[pair], pairs.dst[pair]
        one, other = lists.start[src] + 1, lists.start[dst] + 1
        one_end, other_end = lists.end[src], lists.end[dst]
        while one < one_end and other < other_end:
            lot, other_lot = _lot(entry, one), _lot(entry, other)
            if lot == other_lot:
                _count_through(entry, one, other, other_end, count[:, pair])
            one, other = one + (lot <= other_lot), other + (lot > other_lot)


@inline
def _count_through(entry: Array, one: int, other: int, end: int, count: Array) -> None:
    """A neighbour has an entry for each direction that is labelled."""
    while other < end and _lot(entry, other) == _lot(entry, one):
        count[2 * (entry[one] & _NEGATIVE > 0) + (entry[other] & _NEGATIVE > 0)] += 1
        other += 1


@in_place
def _count_friends(lists: Lists, nodes: Array, others: Array, friends: Array) -> None:
    for pair, node in enumerate(nodes):
        own_label, count = _own_lot(lists, others[pair]), 0
        entries = lists.entries[lists.start[node] + 1 : lists.end[node]]
        for index in range(len(entries)):
            count += (entries[index] & _NEGATIVE == 0) & (entries[index] >> _LOT_SHIFT != own_label)
        friends[pair] = count


@in_place
def _weigh_near(lists: Lists, nodes: Array, others: Array, ticks: Array, near: Array) -> None:
    """By scale, role, sign and pair: each of a node's labels, weighed by its nearness in time."""
    for pair in range(len(nodes)):
        node, other = nodes[pair], others[pair]
        own_label = _own_lot(lists, other)
        for entry in lists.entries[lists.start[node] + 1 : lists.end[node]]:
            tick, sign = entry & _NO_TIME, int(entry & _NEGATIVE > 0)
            if entry >> _LOT_SHIFT != own_label and max(tick, ticks[pair]) != _NO_TIME:
                for scale in range(len(_NEARNESS)):
                    weight = _NEARNESS[scale] / (_NEARNESS[scale] + abs(tick - ticks[pair]))
                    near[scale, 0, sign, pair] += weight * (entry & _GAVE > 0)
                    near[scale, 1, sign, pair] += weight * (entry & _RECEIVED > 0)


@inline
def _own_lot(lists: Lists, node: int) -> int:
    return _lot(lists.entries, lists.start[node]) if lists.start[node] < lists.end[node] else -1


@helper
def _lot(entries: Array, index: int) -> int:
    return entries[np.uint64(index)] >> _LOT_SHIFT
