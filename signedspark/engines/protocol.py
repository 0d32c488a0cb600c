"""What the rest of the package may ask of an engine. Its methods take frames of either engine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

import pyarrow as pa

from signedspark.algorithms.active.settings import Settings
from signedspark.engines.messages import Channel, Facts, Messages, Sent
from signedspark.engines.tasks import CoverTask
from signedspark.graph.planted import Planted
from signedspark.io import Location
from signedspark.io.folders import OutputFolder
from signedspark.io.reading.sources import Source
from signedspark.io.reading.tally import Rows
from signedspark.tables.context import Carry
from signedspark.tables.counts import Counts
from signedspark.tables.frame import Frame, Step


@dataclass(frozen=True)
class Cleaning:
    """How rows become pairs."""

    known_only: bool = False  # drop the pairs whose sign is unknown
    directed: bool = False
    latest: bool = False  # a pair has the sign of its latest row, and not of their sum
    assume_clean: bool = False  # insist that there is nothing to merge
    carry: Carry = ()
    nodes: Literal["degrees", "counted", "ignored"] = "counted"  # only planning needs degrees


class Chunked(NamedTuple):
    """The tables of all chunks as one, and each chunk's facts, in order."""

    frame: Frame
    facts: list[Facts]
    labelled: Frame | None = None  # the rows that have a ``label``, if the tasks set them apart


class CleanGraph(Protocol):
    """A simple graph, ready to be cut into chunks of any size."""

    counts: Counts

    def conflicts(self) -> Frame:
        """The pairs that had rows of both signs. See :class:`signedspark.tables.pairs.Pairs`."""

    def edges(self) -> Frame:
        """``src``, ``dst``, ``sign``, ``direction`` and the columns of ``Cleaning.carry``."""

    def fit_to_memory(self, settings: Settings) -> tuple[Settings, list[str]]:
        """These settings, with a cap on chunks if a task could not hold one; and any warnings."""

    def cover(self, task: CoverTask, *, last: bool = False) -> Chunked:
        """Cut the graph into chunks, and plan each one's queries: its circuit *cover*.

        After the ``last`` cover, neither the graph nor a frame of its edges may be used.
        """


@dataclass(frozen=True)
class TableTarget:
    """The call's options that say how its tables are saved in a catalog."""

    out_tables: str
    overwrite: bool = False
    append: bool = False
    out_partition: str | None = None  # KEY=VALUE

    @property
    def partition(self) -> list[str]:
        return self.out_partition.split("=") if self.out_partition else []


class Catalog(Protocol):
    """Where ``--out-tables`` puts a run's tables."""

    def check(
        self, certain: Sequence[str], possible: Sequence[str], inputs: Sequence[object]
    ) -> None:
        """Refuse, before any work, if tables of these names could not be saved."""

    def check_columns(self, names: Sequence[str]) -> None:
        """Refuse the user's own columns if no table could have them."""

    def save(self, tables: Mapping[str, Frame]) -> None: ...


class NodeAggregation(Protocol):
    """A group-by on nodes in two phases, so that no task needs all the edges of a hub.

    Its key is ``id``, or else ``src`` and ``dst``. One whose rows are wide may say in ``carried``
    how many more columns of floats they weigh. Both phases must take an empty table too,
    and neither may depend on the order of the rows.
    """

    def partial(self, edges: pa.Table) -> pa.Table:
        """From any batch of edges: ``id`` and numbers, in a bounded number of rows a node."""

    def merge(self, partials: pa.Table) -> pa.Table:
        """From all the partial rows of some nodes: one row for each, starting with ``id``."""


Prepare: TypeAlias = Callable[..., Step]


class Engine(Protocol):
    """Moves tables and runs tasks. Work on a frame in memory stays in this process."""

    name: str

    @property
    def task_memory(self) -> int:
        """The bytes that one task may hold."""

    def describe(self) -> tuple[dict[str, Any], list[str]]:
        """The report's sections on how the run was carried out, and any warnings about that."""

    def running(self) -> AbstractContextManager[object]:
        """A context for a run's work. Leaving it stops any job that still runs."""

    def close(self) -> None:
        """Remove the scratch data."""

    # Reading

    def reads_on_driver(self, data: object) -> bool:
        """Whether this process can read a source without Spark."""

    def read(self, source: Source, *, on_driver: bool = False) -> Rows[Frame]:
        """The rows of a user's source; with ``on_driver``, in memory."""

    def open(self, folder: Location, name: str) -> Frame:
        """A table of an output folder."""

    def generate(self, recipe: Planted, place: str | None) -> Frame | None:
        """The edges of a random graph, unless they are only streamed to a ``place``."""

    # The paper's job

    def clean(self, rows: Frame, cleaning: Cleaning) -> CleanGraph:
        """Merge rows of ``src``, ``dst``, ``weight`` into pairs, of which there may be none."""

    def decode(self, labelled_plan: Frame, chunks: Sequence[Facts]) -> Chunked:
        """Apply the circuit rule to each chunk, which the plan's report describes."""

    # Joining and shuffling

    def union(self, parts: Sequence[Frame]) -> Frame:
        """Frames as one, with the first's columns, null where absent. Ids are text if any are."""

    def join(self, frame: Frame, other: Frame, on: Sequence[str], *, fill: bool = False) -> Frame:
        """A left join on an id or a pair, which ``other`` holds at most once.

        Where both have a column, the other's value wins. A new column is null in the rows that
        find no match, or 0 with ``fill``.
        """

    def join_nodes(self, tables: Sequence[Frame]) -> Frame:
        """An outer join on ``id``, in which later values win. Small tables come to the driver."""

    def aggregate_by_node(self, edges: Frame, aggregation: NodeAggregation) -> Frame:
        """A row for each node of these edges, computed now."""

    def map_pairs(self, pairs: Frame, prepare: Prepare, added: pa.Schema, *tables: Frame) -> Frame:
        """Add columns to some pairs, with a step that looks them up in other tables.

        Those hold nodes, and optionally edges. ``prepare`` makes the step from them. It
        gets at least the ends of the pairs that its step will see, and the edges between them.
        """

    def send(
        self, frame: Frame, task: Callable[[Iterable[pa.Table]], Sent], *channels: Channel
    ) -> Messages:
        """Run a function on each partition of a frame. It sends messages on these channels."""

    def collect_if_fits(self, edges: Frame, fits: Callable[[int, int], bool]) -> Frame:
        """The edges in memory if the driver can hold them, and otherwise where they are.

        ``fits`` judges the number of their nodes, and the bytes of their ids if those are text.
        """

    # Storing

    def checkpoint(self, frame: Frame) -> Frame:
        """Compute a lazy frame now, so that it is cheap to read again."""

    def discard(self, frame: Frame) -> None:
        """Free the storage of a frame that was read, checkpointed or aggregated."""

    def write(self, frame: Frame, folder: OutputFolder, name: str, format: str) -> Frame:
        """Write a table of the output as ``parquet`` or ``csv``. The result is cheap to read."""

    def present(self, frame: Frame, written: str | None) -> Frame:
        """A frame of this engine's kind that outlives the run, read from where it was written."""

    def catalog(self, target: TableTarget) -> Catalog: ...


def count_queries(graph: CleanGraph, settings: Settings, rho: int) -> int:
    """How many edges the plan with this rho would query."""
    facts = graph.cover(CoverTask(graph.fit_to_memory(replace(settings, rho=rho))[0])).facts
    return sum(chunk["tree_edges"] + chunk["pivots"] for chunk in facts)
