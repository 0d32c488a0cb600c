"""What the tasks of a fit are told, and the trays that their letters go in."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from signedspark.model.features import factors
from signedspark.model.propagation import reach
from signedspark.model.propagation.labels import GraphStats, View
from signedspark.model.propagation.partitioned.layout import ShardLayout
from signedspark.model.propagation.program import Round, Signal
from signedspark.model.propagation.vectors import SIGNALS, signals_of
from signedspark.scoring.shards.post import Contents

# Written once, and read by blocks:
LABELS = "labels"  # a block's own labels
NAMES = "names"  # each node's number in the whole graph, and its degrees
# Written once, and read by homes:
ARRIVALS = "arrivals"  # the nodes of each block, and their degrees there
ROSTER = "roster"  # a home's own nodes, and which of them each block has
SEEDS = "seeds"  # the core
# Written in each round:
SHOWN = "shown"  # from homes to blocks
SUMS = "sums"  # from blocks to homes
STATE = "state"  # from a home to itself
MEMORY = "memory"  # from a block to itself, by way of a home

TRAYS = (LABELS, NAMES, ARRIVALS, ROSTER, SEEDS, SHOWN, SUMS, STATE, MEMORY)


class Job(NamedTuple):
    """The stats counts no nodes until the homes have."""

    layout: ShardLayout
    stats: GraphStats
    views: list[View]  # the last hides nothing
    seed: int

    def counted(self, reports: list[Contents]) -> Job:
        """With the nodes that the homes report as they open."""
        nodes = sum(int(report["nodes"][0]) for report in reports)
        return self._replace(stats=self.stats.counted(nodes))


class Turn(NamedTuple):
    """A round of several views at once. A *lane* is the state that goes through one of them."""

    now: Round
    views: list[int]  # of each lane, as an index into the job's
    tracks_reach: bool

    def topics(self) -> Iterator[tuple[str, int, Signal]]:
        """Each signal of each lane: its name in letters, its view, and the signal."""
        own = signals_of(self.now.stats)
        signals: tuple[Signal, ...] = (*own, reach) if self.tracks_reach else own
        for lane, view in enumerate(self.views):
            for signal in signals:
                yield topic(lane, signal), view, signal


def topic(lane: int, signal: Signal) -> str:
    """What letters call the rows of a signal in a lane."""
    return f"{lane}.{(*SIGNALS, reach, factors).index(signal)}"


def lanes_of(stats: GraphStats) -> int:
    """Each view has a lane, except that the signals of a lone fold go on to see every label."""
    return 1 if stats.folds == 1 else stats.folds + 1
