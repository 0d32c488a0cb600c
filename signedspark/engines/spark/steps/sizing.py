"""What fits in ``--task-memory``. These are the formulas of docs/reference/sizing.md."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from signedspark.algorithms.active.settings import Settings
from signedspark.errors import InputError
from signedspark.graph.spill import SpilledArray
from signedspark.graph.store import MEMORY, Store

WORKER_BYTES = 500_000_000
"""What any task needs: Python, libraries, Numba, a batch from Spark and the smallest block."""
NODE_BYTES = 100
SMALLEST_BLOCK = 1 << 19
_GROWING_NODE_BYTES = 60  # while a tree is grown in memory, before the forest's arrays exist
_LISTED_EDGE_BYTES = 20  # adjacency lists in memory, and a mask
_WHOLE_EDGE_BYTES = 130  # all of a chunk's edge arrays in memory
_WHOLE_CARRIED_BYTES = 40  # of each context column: as it arrives, bucketed, sorted and leaving
_CARRIED_IN_A_BLOCK = 4  # so many context columns weigh as much as the rest of a block's row


@dataclass(frozen=True)
class TaskMemory:
    """What fits in the memory of one task, given the length of the ids and the extra columns.

    Carried columns shorten shards and blocks, and never a chunk, so they cannot change a plan.
    """

    limit: int
    id_bytes: float = 0  # the mean length of the ids; 0 for integers
    carried: int = 0  # columns that go with each edge, such as its time

    @property
    def node_bytes(self) -> float:
        """Kernels and ids take turns in memory, so the larger need counts."""
        return max(NODE_BYTES, self.id_bytes + 50)

    def shard_rows(self) -> int:
        """The rows that a task can clean or rank at once, even if all their ends are distinct."""
        room = self.limit - WORKER_BYTES
        return max(1, int(room / (400 + 16 * self.id_bytes + 100 * self.carried)))

    def store(self, nodes: int, edges: int) -> Store:
        """Where a chunk of at most this size keeps its edges: in memory, if they fit."""
        edge_bytes = _WHOLE_EDGE_BYTES + _WHOLE_CARRIED_BYTES * self.carried
        whole = edge_bytes * edges + (NODE_BYTES + 3 * self.id_bytes) * nodes
        return MEMORY if WORKER_BYTES + whole <= self.limit else self.on_disk(nodes, edges)

    def on_disk(self, nodes: int, edges: int) -> Store:
        """A store on the executor's local disk, for a chunk of at most this size."""
        # Each block sends rows to every other, so smaller blocks would make the writes too short.
        block = max(min(180 * math.isqrt(edges), nodes // 4), SMALLEST_BLOCK)
        return Store(math.ceil(block / (1 + self.carried / _CARRIED_IN_A_BLOCK)), SpilledArray)

    def fit_chunks(self, settings: Settings, nodes: int, edges: int) -> tuple[Settings, list[str]]:
        """These settings, capped if a chunk's nodes might not fit, and a warning about that."""
        size, warnings = settings.asked_edges(nodes, edges), []
        held = min(nodes, 2 * size)
        if (needed := self._needed(held)) > self.limit:
            trouble = f"chunk of up to {held:,} nodes needs --task-memory {_spelled(needed)}"
            if settings.max_chunk_edges is not None:
                return settings, [f"A {trouble}; --max-chunk-edges was followed all the same."]
            if settings.algorithm != "cccc":
                raise InputError(
                    f"--algorithm {settings.algorithm} makes the graph one chunk, and a {trouble}; "
                    "give it that, or use --algorithm cccc"
                )
            size = max(1, int((self.limit - WORKER_BYTES) / self.node_bytes) // 2)
            held, settings = 2 * size, replace(settings, max_chunk_edges=size)
            warnings.append(
                f"Chunks were capped at {size:,} edges, which costs queries: a full {trouble}."
            )
        if settings.tree != "breadth-first":
            needed = WORKER_BYTES + _GROWING_NODE_BYTES * held + _LISTED_EDGE_BYTES * size
            if needed > self.limit:
                raise InputError(
                    f"a {settings.tree} tree is grown in memory, and on a chunk of {size:,} edges "
                    f"it needs --task-memory {_spelled(needed)}; give it that, or use --tree "
                    "breadth-first, which keeps the edges on disk"
                )
        return settings, warnings

    def check_stored(self, nodes: int) -> None:
        """Refuse a stored chunk whose nodes do not fit, since it cannot be cut again."""
        if (needed := self._needed(nodes)) > self.limit:
            raise InputError(
                f"the plan has a chunk of {nodes:,} nodes, which needs --task-memory "
                f"{_spelled(needed)}; give it that, or use --engine local"
            )

    def _needed(self, nodes: int) -> float:
        return WORKER_BYTES + self.node_bytes * nodes


def _spelled(size: float) -> str:
    """As the option takes it, rounded up.

    >>> _spelled(901e6), _spelled(2.41e9)
    ('910MB', '2.5GB')
    """
    return f"{math.ceil(size / 1e7) * 10}MB" if size < 1e9 else f"{math.ceil(size / 1e8) / 10:g}GB"
