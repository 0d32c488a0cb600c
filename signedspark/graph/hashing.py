"""Stateless randomness: a draw depends on its key and its number, and on nothing else.

That is what lets both engines, on any NumPy release and any partitioning, draw the same values.
"""

from __future__ import annotations

import hashlib

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.jit import in_place, inline, kernel

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
"""2**64 over the golden ratio. Multiplying by it spreads nearby numbers over the high bits."""


def stream_key(*parts: object) -> int:
    """A 63-bit key for one stream of draws, such as ``stream_key(seed, chunk, "pivots")``."""
    text = "/".join(str(part) for part in parts)
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "big") >> 1


@inline
def mix(key: int | np.uint64, number: int | np.uint64) -> np.uint64:
    """Output ``number`` of the SplitMix64 generator that is seeded with ``key``."""
    bits = np.uint64(key) + (np.uint64(number) + np.uint64(1)) * GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inline
def uniform(key: int | np.uint64, number: int | np.uint64) -> float:
    """A draw from [0, 1)."""
    return float(mix(key, number) >> np.uint64(11)) * 2.0**-53


@kernel
def pair_buckets(one: Array, other: Array, addresses: int) -> Array:
    """Hash each unordered pair of hashes to a bucket in ``range(addresses)``."""
    address = np.empty(len(one), np.int32)
    for row in range(len(one)):
        key = mix(min(one[row], other[row]), 0)
        address[row] = int(uniform(key, max(one[row], other[row])) * addresses)
    return address


@kernel
def node_draws(name: Array) -> Array:
    """A draw from [0, 1) for each hash."""
    drawn = np.empty(len(name))
    for node in range(len(name)):
        drawn[node] = uniform(name[node], 0)
    return drawn


def edge_draws(src: Array, dst: Array, key: int) -> Array:
    """A draw from [0, 1) for each edge, which depends only on the key and its two node numbers."""
    drawn = np.empty(len(src))
    _draw_for_edges(src, dst, key, drawn)
    return drawn


@in_place
def _draw_for_edges(src: Array, dst: Array, key: int, drawn: Array) -> None:
    for edge in range(len(drawn)):
        drawn[edge] = uniform(mix(key, src[edge]), dst[edge])
