"""The engine of a cluster. A frame that is on the driver already is worked on there."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from signedspark.algorithms.active.settings import Settings
from signedspark.engines import generating
from signedspark.engines.local.engine import LocalEngine
from signedspark.engines.plans import Facts
from signedspark.engines.protocol import Catalog, Chunked, Cleaning, Matched, Resolved
from signedspark.engines.spark.failures import lacks_connector
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.jobs import supervised
from signedspark.engines.spark.reading.sources import read_edges
from signedspark.engines.spark.steps import labelling, rounds, running
from signedspark.engines.spark.steps.chunking import DegreeOrder
from signedspark.engines.spark.steps.cleaning import Cleaned, clean
from signedspark.engines.spark.steps.fitting.shards import study_in_shards
from signedspark.engines.spark.steps.scoring import score_frame, shelve
from signedspark.engines.spark.steps.summing import by_node
from signedspark.engines.spark.workspace import (
    Workspace,
    check_rows,
    refuse_workspace_files,
)
from signedspark.engines.spark.writing import SparkCatalog, in_utc, write_csv_parts
from signedspark.engines.tasks import CoverTask
from signedspark.graph.planted import Planted
from signedspark.io import Location
from signedspark.io.datasets import text_separator
from signedspark.io.folders import OutputFolder
from signedspark.io.locations import inside
from signedspark.io.parquet import table_size
from signedspark.io.reading.sources import Source, is_at_hand
from signedspark.io.reading.tally import Rows
from signedspark.io.sheets import SPREADSHEET_ROWS
from signedspark.model.config import Lesson, Study
from signedspark.model.fitting.driver_memory import driver_holds
from signedspark.model.model import Model
from signedspark.progress import stage
from signedspark.tables.counts import Counts
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ranking import Merit
from signedspark.tables.summaries import NodeSummary

_DRIVER = LocalEngine()
_DRIVER_NODE_BYTES = 64 << 20
_TOO_LARGE = (
    "this runs on the driver; pass a part of the graph, or use `evaluate` or `fit` with "
    "--engine spark"
)


@dataclass
class SparkGraph:
    """See :class:`signedspark.engines.protocol.CleanGraph`."""

    workspace: Workspace
    cleaned: Cleaned
    counts: Counts
    order: DegreeOrder | None = None

    def edges(self) -> Frame:
        return SparkFrame(self.cleaned.rows(), self.counts["edges"])

    def afford(self, settings: Settings) -> tuple[Settings, list[str]]:
        return self.cleaned.allowance.afford(settings, self.counts["nodes"], self.counts["edges"])

    def cover(self, task: CoverTask, *, last: bool = False) -> Chunked:
        size = task.settings.chunk_edges(self.counts["nodes"], self.counts["edges"])
        if size < self.counts["edges"] and self.order is None:
            with stage("Ordering by degree"):
                self.order = DegreeOrder(self.workspace, self.cleaned)
        if last and self.order is not None:
            self.cleaned.discard(self.workspace)
        with stage("Planning"):
            if self.order is None:
                covered = running.cover_whole(self.workspace, self.cleaned, task)
            else:
                covered = running.cover_chunks(self.workspace, self.cleaned, self.order, task, size)
        if last:
            (self.order or self.cleaned).discard(self.workspace)
        return covered


@dataclass
class SparkEngine:
    """See :class:`signedspark.engines.protocol.Engine`."""

    workspace: Workspace
    name = "spark"

    @contextmanager
    def running(self) -> Iterator[None]:
        with supervised(self.workspace.session):
            with stage("Checking storage"):
                self.workspace.check_places()
            yield

    def has_at_hand(self, data: object) -> bool:
        return is_at_hand(data)

    def read(self, source: Source, *, on_driver: bool = False) -> Rows[Frame]:
        if on_driver and is_at_hand(source.data):
            return _DRIVER.read(source)
        rows: Rows[Frame] = read_edges(self.workspace, *source).held_as(SparkFrame)
        rows = rows._replace(table=rows.table.of_size(rows.report["rows"]))
        return rows.held_as(lambda it: ArrowFrame(it.collect(_TOO_LARGE))) if on_driver else rows

    def open(self, folder: Location, name: str) -> Frame:
        try:
            table = self.workspace.read(inside(folder, name))
            _ = table.schema  # Spark Connect looks only now.
        except Exception as error:
            if not lacks_connector(error):
                raise
            return _DRIVER.open(folder, name)
        return SparkFrame(table)

    def generate(self, recipe: Planted, place: str | None) -> Frame | None:
        blocks = generating.count_blocks(recipe)
        numbers = self.workspace.session.range(blocks, numPartitions=blocks)
        edges = numbers.mapInArrow(
            partial(generating.blocks_by_id, recipe), generating.SPARK_SCHEMA
        )
        edges = edges.repartition(blocks, "lot").sortWithinPartitions("lot").drop("lot")
        if place is not None and text_separator(place):
            _DRIVER.generate(recipe, place)
        elif place is not None:
            refuse_workspace_files(place)
            with stage("Generating"):
                self.workspace.write(edges, place, recipe.edges)
        return SparkFrame(edges, recipe.edges)

    def stack(self, parts: Sequence[Frame]) -> Frame:
        own = [self._own(part) for part in parts]
        names = parts[0].columns
        tables = [part.table.select(*(it for it in names if it in part.columns)) for part in own]
        if len({dict(table.dtypes).get("src") for table in tables}) > 1:
            as_text = {end: F.col(end).cast("string") for end in ("src", "dst")}
            tables = [table.withColumns(as_text) for table in tables]
        known = [part.rows for part in own if part.rows is not None]
        stacked: DataFrame = reduce(lambda one, other: one.unionByName(other, True), tables)
        return SparkFrame(stacked, sum(known) if len(known) == len(own) else None)

    def clean(self, rows: Frame, cleaning: Cleaning) -> SparkGraph:
        cleaned = clean(self.workspace, self._own(rows).table, rows.count(), cleaning)
        check_rows(rows.count(), cleaned.counts["rows"])
        return SparkGraph(self.workspace, cleaned, cleaned.counts)

    def queries(self, planned: Frame, prefix: str, asked_before: Sequence[int]) -> Frame:
        return SparkFrame(labelling.queries(self._own(planned).table, prefix, asked_before))

    def resolve(self, queries: Frame, answers: Frame) -> Resolved:
        return labelling.resolve(self.workspace, self._own(queries).table, self._own(answers).table)

    def match(self, pairs: Frame, labels: Frame) -> Matched:
        return labelling.match(self.workspace, self._own(pairs).table, self._own(labels))

    def decode(self, labelled_plan: Frame, chunks: Sequence[Facts]) -> Chunked:
        with stage("Decoding"):
            return running.decode_chunks(self.workspace, self._own(labelled_plan).table, chunks)

    def gather(self, labels: Frame, count: int, most: int) -> Frame:
        if isinstance(labels, SparkFrame) and not driver_holds(labels.table, count, most):
            return labels.of_size(count)
        with stage("Collecting labels"):
            return ArrowFrame(labels.of_size(count).collect())

    def by_node(self, edges: Frame, summary: NodeSummary) -> Frame:
        if not isinstance(edges, SparkFrame):
            return _DRIVER.by_node(edges, summary)
        return by_node(self.workspace, edges, summary)

    def join_nodes(self, tables: Sequence[Frame]) -> Frame:
        held = [it.table for it in tables if isinstance(it, SparkFrame)]
        if sum(table_size(self.workspace.folder_of(it))[1] for it in held) <= _DRIVER_NODE_BYTES:
            return _DRIVER.join_nodes([ArrowFrame(it.collect()) for it in tables])
        joined = _DRIVER.join_nodes([self._own(it) for it in tables])
        return self.keep(joined) if tables[1:] else joined

    def study(self, labels: Frame, lesson: Lesson) -> Study:
        if not isinstance(labels, SparkFrame):
            return _DRIVER.study(labels, lesson)
        return study_in_shards(self.workspace, labels, lesson)

    def score(self, model: Model, pairs: Frame, direction: str | None = None) -> Frame:
        if not isinstance(pairs, SparkFrame):
            if isinstance(model.nodes, SparkFrame):
                model = shelve(self.workspace, model)[0].model(pairs.collect())
            return _DRIVER.score(model, pairs, direction)
        return SparkFrame(score_frame(self.workspace, model, pairs.table, direction), pairs.rows)

    def apply(self, frame: Frame, step: Callable[[pa.Table], pa.Table]) -> Frame:
        if not isinstance(frame, SparkFrame):
            return _DRIVER.apply(frame, step)
        return SparkFrame(rounds.apply(frame.table, step))

    def overlay(self, pairs: Frame, values: pa.Table) -> Frame:
        own = self._own(pairs)
        return SparkFrame(rounds.overlay(own.table, self._own(ArrowFrame(values))), own.rows)

    def top(self, pairs: Frame, merit: Merit, count: int, nodes: Frame | None = None) -> pa.Table:
        ends = None if nodes is None else self._own(nodes)
        return rounds.top(self.workspace, self._own(pairs).table, merit, count, ends)

    def keep(self, frame: Frame) -> Frame:
        if not isinstance(frame, SparkFrame):
            return frame
        return SparkFrame(self.workspace.save(frame.table, "table", frame.rows), frame.rows)

    def discard(self, kept: Frame) -> None:
        if isinstance(kept, SparkFrame):
            self.workspace.discard(kept.table)

    def write(self, frame: Frame, folder: OutputFolder, name: str) -> Frame:
        if not isinstance(frame, SparkFrame):
            return _DRIVER.write(frame, folder, name)
        return SparkFrame(
            self.workspace.write(frame.table, inside(folder.staging, name), frame.rows), frame.rows
        )

    def write_csv(self, frame: Frame, folder: OutputFolder, name: str) -> None:
        if isinstance(frame, SparkFrame) and frame.count() > SPREADSHEET_ROWS:
            write_csv_parts(frame, inside(folder.staging, f"{name}.csv"))
        else:
            _DRIVER.write_csv(ArrowFrame(in_utc(frame.collect())), folder, name)

    def present(self, frame: Frame, written: str | None) -> Frame:
        if written is None:
            return self._own(frame)
        if isinstance(frame, SparkFrame):
            return SparkFrame(self.workspace.read(written, frame.table.schema), frame.rows)
        return SparkFrame(self.workspace.read(written), frame.count())

    def catalog(self, prefix: str, overwrite: bool) -> Catalog:
        return SparkCatalog(self.workspace, prefix, overwrite)

    def close(self) -> None:
        self.workspace.close()

    def _own(self, frame: Frame) -> SparkFrame:
        return SparkFrame.of(frame, self.workspace)
