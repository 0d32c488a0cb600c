"""What the tasks of a partitioned fit are told, and the channels that they send on."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from signedspark.engines.array_messages import array_channel
from signedspark.model.propagation.labels import GraphStats, View, views_of
from signedspark.model.propagation.partitioned.layout import PartitionLayout
from signedspark.model.propagation.program import Programs, Round, VertexProgram

# Written once, and read by edge partitions:
LABELS = array_channel("labels")  # its own labels
NUMBERS = array_channel("numbers")  # each of its nodes' number and degrees in the whole graph
# Written once, and read by vertex partitions:
ENDS = array_channel("ends")  # the ids that each edge partition has, and their degrees there
IDS = array_channel("ids")  # its own ids, which wait until the end
ROUTING = array_channel("routing")  # its routing table, and its nodes' degrees
CORE = array_channel("core")  # its part of the warm start
# Written in each round:
VALUES = array_channel("values")  # from vertex to edge partitions
SUMS = array_channel("sums")  # from edge to vertex partitions
STATE = array_channel("state")  # from a vertex partition to itself
EDGE_STATE = array_channel("edge_state")  # from an edge partition to itself, via a vertex partition
# Read by the driver:
REPORT = array_channel("report")


class Job(NamedTuple):
    """The settings of a fit. ``stats`` counts no nodes until the vertex partitions have."""

    layout: PartitionLayout
    stats: GraphStats
    programs: Programs
    seed: int

    @property
    def views(self) -> list[View]:
        return views_of(self.stats)


class Superstep(NamedTuple):
    """One round of every program, on several copies of the state at once."""

    now: Round
    programs: Programs
    views: list[int]  # for each copy, the index of the view that it is computed on

    def each(self) -> Iterator[tuple[str, int, VertexProgram]]:
        """Each program on each copy: the name of its arrays in messages, its view, and itself."""
        for copy, view in enumerate(self.views):
            for program in self.programs:
                yield state_name(copy, program), view, program


def state_name(copy: int, program: VertexProgram) -> str:
    return f"{copy}.{program.name}"


def copies_of(stats: GraphStats) -> int:
    """Each view has its own copy of the state, except that a lone fold's goes on to all labels."""
    return 1 if stats.folds == 1 else stats.folds + 1
