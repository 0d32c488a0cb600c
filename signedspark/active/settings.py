"""What a plan is asked to be, and the quantities that the paper derives from that."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from signedspark.errors import InputError

DEFAULT_RHO = 4
MAX_CHUNKS = 100_000
"""The report has a line for each chunk, so their number is bounded."""
ADDRESSABLE_EDGES = 500_000_000  # so that their ends can be numbered in 30 bits


@dataclass(frozen=True)
class Settings:
    """Everything besides the graph that decides a plan."""

    algorithm: str = "cccc"
    rho: float = DEFAULT_RHO
    tree: str = "breadth-first"
    randomized: bool = False
    max_chunk_edges: int = 20_000_000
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

    def chunk_edges(self, nodes: int, edges: int) -> int:
        """The edges in every chunk but the last. Only CCCC may split the graph."""
        if self.algorithm != "cccc":
            if edges > self.max_chunk_edges:
                raise InputError(
                    f"--algorithm {self.algorithm} runs the whole graph as one task, and its "
                    f"{edges:,} edges are over the limit of {self.max_chunk_edges:,}; use "
                    "--algorithm cccc, or raise --max-chunk-edges if a task has the memory"
                )
            return edges
        size = min(self.uncapped_chunk_edges(nodes), self.max_chunk_edges, edges)
        if edges > size * MAX_CHUNKS:
            raise InputError(
                f"chunks of {size:,} edges would split the graph into more than {MAX_CHUNKS:,}; "
                "raise --rho or --max-chunk-edges"
            )
        return size
