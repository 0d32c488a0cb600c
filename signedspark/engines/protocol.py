"""All that the verbs ask of an engine. Its methods take the frames of either engine."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import pyarrow as pa

from signedspark.algorithms.active.settings import Settings
from signedspark.engines.plans import Facts
from signedspark.engines.tasks import CoverTask
from signedspark.graph.planted import Planted
from signedspark.io import Location
from signedspark.io.folders import OutputFolder
from signedspark.io.reading.sources import Source
from signedspark.io.reading.tally import Rows
from signedspark.model.config import Lesson, Study
from signedspark.model.model import Model
from signedspark.tables.counts import Counts
from signedspark.tables.frame import Frame
from signedspark.tables.pairs import Carry
from signedspark.tables.ranking import Merit
from signedspark.tables.summaries import NodeSummary


@dataclass(frozen=True)
class Cleaning:
    """How rows become pairs."""

    known_only: bool = False  # drop the pairs whose sign is unknown
    directed: bool = False
    assume_clean: bool = False  # insist that there is nothing to merge
    carry: Carry = ()
    nodes: Literal["degrees", "counted", "ignored"] = "counted"  # only planning needs degrees


class Chunked(NamedTuple):
    """The tables of all chunks as one, and each chunk's facts, in order."""

    frame: Frame
    facts: list[Facts]


class Resolved(NamedTuple):
    """Answers as ``src``, ``dst``, ``weight``, and an example of each fault that they have."""

    rows: Frame
    unknown: str | None
    contradicted: str | None


class Matched(NamedTuple):
    """Pairs with a ``label`` each, and the labelled pairs that are not among them."""

    pairs: Frame
    outside: Frame  # src, dst, direction, label
    counts: Counts  # from cleaning the labels
    unusable: int  # rows with an id that no node could have


class CleanGraph(Protocol):
    """A simple graph, ready to be cut into chunks of any size."""

    counts: Counts

    def edges(self) -> Frame:
        """``src``, ``dst``, ``sign``, ``direction`` and the carried columns."""

    def afford(self, settings: Settings) -> tuple[Settings, list[str]]:
        """These settings, with a cap if a task could not hold a chunk's nodes; and warnings."""

    def cover(self, task: CoverTask, *, last: bool = False) -> Chunked:
        """Cut the graph as the task's settings say, and run the task on each chunk.

        After the ``last`` cover, neither the graph nor a frame of its edges may be used.
        """


class Catalog(Protocol):
    """Where ``--out-tables`` puts a run's tables."""

    def check(
        self, certain: Sequence[str], possible: Sequence[str], inputs: Sequence[object]
    ) -> None:
        """Refuse, before any work, if tables of these names could not be saved."""

    def check_columns(self, names: Sequence[str]) -> None:
        """Refuse the user's own columns if no table could have them."""

    def save(self, tables: Mapping[str, Frame]) -> None: ...


class Engine(Protocol):
    """The steps in the order that data flows through them."""

    name: str

    def running(self) -> AbstractContextManager[object]:
        """Surrounds a run's work. When it is left, nothing of that work goes on."""

    def has_at_hand(self, data: object) -> bool:
        """Whether this process reads a source by itself."""

    def read(self, source: Source, *, on_driver: bool = False) -> Rows[Frame]:
        """The rows of a source; in memory, for work that only the driver can do."""

    def open(self, folder: Location, name: str) -> Frame:
        """A table of an output folder."""

    def generate(self, recipe: Planted, place: str | None) -> Frame | None:
        """The edges, unless they are only streamed to a ``place``."""

    def stack(self, parts: Sequence[Frame]) -> Frame:
        """Frames as one, with the first's columns, null where absent. Ids are text if any are."""

    def clean(self, rows: Frame, cleaning: Cleaning) -> CleanGraph:
        """Merge rows of ``src``, ``dst``, ``weight`` into pairs, of which there may be none."""

    def queries(self, planned: Frame, prefix: str, asked_before: Sequence[int]) -> Frame:
        """Name each query ``prefix`` plus its number, counting on from its chunk's offset."""

    def resolve(self, queries: Frame, answers: Frame) -> Resolved:
        """Find the pair of each ``query_id``, ``weight`` row. Answers that agree count once."""

    def match(self, pairs: Frame, labels: Frame) -> Matched:
        """Clean rows of ``src``, ``dst``, ``weight`` and join them to the pairs."""

    def decode(self, labelled_plan: Frame, chunks: Sequence[Facts]) -> Chunked:
        """Apply the circuit rule to each chunk, which the plan's report describes."""

    def gather(self, labels: Frame, count: int, most: int) -> Frame:
        """The one choice between driver and executors.

        Up to ``most`` labels come to the driver, unless their ids or context make them too heavy.
        """

    def by_node(self, edges: Frame, summary: NodeSummary) -> Frame:
        """A row for each end of these edges, worked out where they are. A hub costs no memory."""

    def join_nodes(self, tables: Sequence[Frame]) -> Frame:
        """:meth:`Frame.with_nodes` of each in turn, on the driver if they are small."""

    def study(self, labels: Frame, lesson: Lesson) -> Study:
        """The signals of ``src``, ``dst``, ``sign``, ``direction``, worked out where they are."""

    def score(self, model: Model, pairs: Frame, direction: str | None = None) -> Frame:
        """Add the score columns, where the pairs are. A column may give each its ``direction``."""

    def apply(self, frame: Frame, step: Callable[[pa.Table], pa.Table]) -> Frame:
        """Run a step on shares of the rows, where they are. It must take an empty table too."""

    def overlay(self, pairs: Frame, values: pa.Table) -> Frame:
        """Give some pairs the small integers in ``values``. A new column is 0 for the others."""

    def top(self, pairs: Frame, merit: Merit, count: int, nodes: Frame | None = None) -> pa.Table:
        """The pairs of highest ``merit``, in order. No others come to the driver.

        ``merit`` also sees each column of ``nodes``, as ``src_<name>`` and ``dst_<name>``.
        """

    def keep(self, frame: Frame) -> Frame:
        """Compute a lazy frame now, so that it is cheap to read again."""

    def discard(self, kept: Frame) -> None:
        """Free the room of what :meth:`keep` or :meth:`by_node` returned."""

    def write(self, frame: Frame, folder: OutputFolder, name: str) -> Frame:
        """:meth:`keep`, but as a table of the output."""

    def write_csv(self, frame: Frame, folder: OutputFolder, name: str) -> None: ...

    def present(self, frame: Frame, written: str | None) -> Frame:
        """A frame of this engine's kind that outlives the run, from where it was ``written``."""

    def catalog(self, prefix: str, overwrite: bool) -> Catalog: ...

    def close(self) -> None:
        """Remove the scratch data."""
