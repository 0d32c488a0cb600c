"""The settings of a plan, and the sheaf and chunk sizes that the paper derives from them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from signedspark.errors import InputError

DEFAULT_RHO = 4
MAX_CHUNKS = 100_000
"""The report has a line for each chunk, so their number is bounded."""
ADDRESSABLE_EDGES = 2_000_000_000
"""The edges of a chunk are numbered in 31 bits, and its nodes in 30."""
ADDRESSABLE_NODES = 2**30


@dataclass(frozen=True)
class Settings:
    """Everything besides the graph that decides a plan."""

    algorithm: str = "cccc"
    rho: float = DEFAULT_RHO
    tree: str = "breadth-first"
    randomized: bool = False
    max_chunk_edges: int | None = None
    seed: int = 0

    @property
    def sheaf_size(self) -> int:
        """The edges in a sheaf: one pivot and ``ceil(rho)`` test edges."""
        return min(math.ceil(self.rho), ADDRESSABLE_EDGES) + 1

    def uncapped_chunk_edges(self, nodes: int) -> int:
        """``floor(rho |V|)``, with rho read as the decimal that the user wrote.

        >>> Settings(rho=4.35).uncapped_chunk_edges(100)
        435
        """
        return max(1, math.floor(Fraction(str(self.rho)) * nodes))

    def asked_edges(self, nodes: int, edges: int) -> int:
        """The edges in every chunk but the last. Only CCCC may split the graph."""
        size = min(edges, self.max_chunk_edges or edges)
        if self.algorithm == "cccc":
            return min(size, self.uncapped_chunk_edges(nodes))
        if size < edges:
            raise InputError(
                f"--algorithm {self.algorithm} runs the whole graph as one task, and its "
                f"{edges:,} edges are over the limit of {size:,}; use --algorithm cccc, or raise "
                "--max-chunk-edges"
            )
        return size

    def chunk_edges(self, nodes: int, edges: int) -> int:
        """:meth:`asked_edges`, after checking that chunks of that size fit 32-bit indices."""
        size = self.asked_edges(nodes, edges)
        # The other trees number both ends of every edge in 31 bits.
        most = ADDRESSABLE_EDGES // (1 if self.tree == "breadth-first" else 2)
        most = most if nodes <= ADDRESSABLE_NODES else ADDRESSABLE_NODES // 2
        if size > most:
            raise InputError(
                f"a chunk of {size:,} edges is more than one task can number; use --algorithm "
                f"cccc with --max-chunk-edges {most}"
            )
        if edges > size * MAX_CHUNKS:
            raise InputError(
                f"chunks of {size:,} edges would split the graph into more than {MAX_CHUNKS:,}; "
                "raise --rho or --max-chunk-edges"
            )
        return size
