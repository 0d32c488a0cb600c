"""What an engine is told of the signals to work out, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.model.node_table import pack_rows
from signedspark.model.propagation.held_out import HeldOut
from signedspark.model.propagation.in_memory import Whole
from signedspark.model.propagation.labels import FOLDS, GraphStats, Labels
from signedspark.tables.buffers import from_numpy
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.pairs import in_order


@dataclass(frozen=True)
class Lesson:
    seed: int = 0
    parts: int = FOLDS  # as in GraphStats
    factors: bool = False  # if the graph proves dense

    def stats(self, labels: int, positive: int) -> GraphStats:
        """Before the nodes are counted."""
        return GraphStats(0, labels, positive, self.parts, self.factors)


class Study(NamedTuple):
    """The folds of some labels, and the work that is left to get the signals of all of them."""

    stats: GraphStats
    folds: list[tuple[HeldOut, pa.Array]]  # each with the ids of its nodes
    finish: Callable[[], tuple[Frame, Array]]  # id and signals, and the axes' signs
    place: str


def study_in_memory(table: pa.Table, lesson: Lesson) -> Study:
    """Of ``src``, ``dst``, ``sign`` and ``direction``, which hold at least one label."""
    ids, graph, sign, direction, _ = in_order(table)[0]
    stats = lesson.stats(len(sign), int(np.count_nonzero(sign > 0))).counted(graph.nodes)
    folds, rest = Whole.of(Labels(graph, sign, direction), stats, lesson.seed).fit()

    def finish() -> tuple[Frame, Array]:
        signals, axis_signs = rest()
        return ArrowFrame(pa.table({"id": ids, "signals": pack_rows(signals)})), axis_signs

    return Study(stats, [(it, ids.take(from_numpy(it.nodes))) for it in folds], finish, "driver")
