"""Triangles: the common neighbours of a pair's ends, counted by the signs of their two labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place, inline
from signedspark.model.features.feature import (
    Context,
    Feature,
    Group,
    TrainingData,
    of_both_ends,
    rough_log,
)
from signedspark.model.features.neighbour_lists import (
    HASH_SHIFT,
    NEGATIVE,
    NEIGHBOURS,
    hash_at,
    neighbour_lists,
    own_hash,
)
from signedspark.model.node_table import Ends, Lists, NodeTable
from signedspark.tables.frame import Frame

_GROUP = Group("triangles", "friends and foes in common")


@dataclass(frozen=True)
class Triangles(Feature):
    name, cross_fitted = "triangles", False  # a pair's own label is left out below

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        return [] if data.is_frugal else [cls()]

    @property
    def columns(self) -> dict[str, Group]:
        names = ["friends", "friend_foe", "foe_friend", "foes", "balance"]
        names += of_both_ends("friends_befriended", "friends_opposed")
        return {f"triangles_{name}": _GROUP for name in names}

    @property
    def node_columns(self) -> tuple[str, ...]:
        return (NEIGHBOURS,)

    def fit(self, data: TrainingData) -> list[Frame]:
        return [neighbour_lists(data)]

    def prepare(self, nodes: NodeTable) -> Lists:
        return nodes.lists(NEIGHBOURS)

    def transform(self, nodes: Lists, pairs: Ends, context: Context) -> Array:
        """The four counts, how balanced they are, and their shares of each end's friends."""
        count, friends = (np.zeros((rows, len(pairs.src)), np.float32) for rows in (4, 2))
        _count_triangles(nodes, pairs, count)
        _count_friends(nodes, pairs.src, pairs.dst, friends[0])
        _count_friends(nodes, pairs.dst, pairs.src, friends[1])
        balance = (count[0] + count[3] - count[1] - count[2]) / (count.sum(axis=0) + 2)
        shares = np.sqrt(count[[0, 1, 0, 2]] / (friends[[0, 0, 1, 1]] + 1))
        return np.vstack([rough_log(1 + count), balance, shares])


@in_place
def _count_triangles(lists: Lists, pairs: Ends, count: Array) -> None:
    entry = lists.entries
    for pair in range(len(pairs.src)):
        src, dst = pairs.src[pair], pairs.dst[pair]
        one, other = lists.start[src] + 1, lists.start[dst] + 1
        one_end, other_end = lists.end[src], lists.end[dst]
        while one < one_end and other < other_end:
            hashed, other_hash = hash_at(entry, one), hash_at(entry, other)
            if hashed == other_hash:
                _count_through(entry, one, other, other_end, count[:, pair])
            one, other = one + (hashed <= other_hash), other + (hashed > other_hash)


@inline
def _count_through(entry: Array, one: int, other: int, end: int, count: Array) -> None:
    """A neighbour has an entry for each direction that is labelled."""
    while other < end and hash_at(entry, other) == hash_at(entry, one):
        count[2 * (entry[one] & NEGATIVE > 0) + (entry[other] & NEGATIVE > 0)] += 1
        other += 1


@in_place
def _count_friends(lists: Lists, nodes: Array, others: Array, friends: Array) -> None:
    for pair, node in enumerate(nodes):
        own_label, count = own_hash(lists, others[pair]), 0
        entries = lists.entries[lists.start[node] + 1 : lists.end[node]]
        for index in range(len(entries)):
            count += (entries[index] & NEGATIVE == 0) & (entries[index] >> HASH_SHIFT != own_label)
        friends[pair] = count
