"""The engine of a cluster. A frame that is on the driver already is worked on there."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from signedspark.algorithms.active.settings import Settings
from signedspark.engines import generating
from signedspark.engines.local.engine import LocalEngine
from signedspark.engines.messages import Channel, Facts, Messages, Sent, as_frame
from signedspark.engines.protocol import (
    Catalog,
    Chunked,
    Cleaning,
    NodeAggregation,
    Prepare,
    TableTarget,
)
from signedspark.engines.spark import joins, storing
from signedspark.engines.spark.catalog import SparkCatalog
from signedspark.engines.spark.collecting import can_collect
from signedspark.engines.spark.failures import lacks_connector
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.jobs import supervised
from signedspark.engines.spark.pickling import portable
from signedspark.engines.spark.reading.sources import read_edges
from signedspark.engines.spark.splits import Splits, is_plain
from signedspark.engines.spark.steps import aggregating, running
from signedspark.engines.spark.steps.chunking import DegreeOrder
from signedspark.engines.spark.steps.cleaning import Cleaned, clean
from signedspark.engines.spark.transport.sending import send
from signedspark.engines.spark.workspace import Workspace, refuse_workspace_files
from signedspark.engines.spark.writing import in_utc, write_csv_parts
from signedspark.engines.tasks import CoverTask
from signedspark.graph.planted import Planted
from signedspark.io import Location
from signedspark.io.datasets import text_separator
from signedspark.io.folders import OutputFolder
from signedspark.io.locations import inside
from signedspark.io.reading.sources import Source, is_at_hand
from signedspark.io.reading.tally import Rows
from signedspark.io.sheets import SPREADSHEET_ROWS
from signedspark.progress import report_count, stage
from signedspark.tables.counts import Counts, check_rows
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.joins import conformed, union_schema

_DRIVER = LocalEngine()
_DRIVER_NODE_BYTES, _OF_WHAT_IS_HELD = 64 << 20, 0.5
"""Tables of nodes come to the driver up to this size, or this share of those that it has."""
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

    def conflicts(self) -> Frame:
        return self.cleaned.conflicts.of_size(self.counts["conflicts"])

    def edges(self) -> Frame:
        return as_frame(self.cleaned.pairs, self.cleaned.shards.pairs).of_size(self.counts["edges"])

    def fit_to_memory(self, settings: Settings) -> tuple[Settings, list[str]]:
        return self.cleaned.memory.fit_chunks(settings, self.counts["nodes"], self.counts["edges"])

    def cover(self, task: CoverTask, *, last: bool = False) -> Chunked:
        size = task.settings.chunk_edges(self.counts["nodes"], self.counts["edges"])
        if size < self.counts["edges"] and self.order is None:
            with stage("Ordering by degree"):
                self.order = DegreeOrder(self.cleaned)
                report_count(self.counts["nodes"], "node")
        if last and self.order is not None:
            self.cleaned.discard()
        with stage("Planning"):
            if self.order is None:
                covered = running.cover_whole(self.cleaned, task)
            else:
                covered = running.cover_chunks(
                    self.workspace, self.cleaned, self.order, task, size, last
                )
            report_count(len(covered.facts), "chunk")
        if last:
            (self.order.pairs if self.order else self.cleaned).discard()
        return covered


@dataclass
class SparkEngine:
    """See :class:`signedspark.engines.protocol.Engine`."""

    workspace: Workspace
    name = "spark"

    @property
    def task_memory(self) -> int:
        return self.workspace.task_memory

    def describe(self) -> tuple[dict[str, Any], list[str]]:
        probe, is_direct = self.workspace.probe, self.workspace.is_direct
        about = {
            "direct_io": is_direct,
            "task_memory": self.task_memory,
            "cores": probe.parallelism,
        }
        why = {"why_not_direct": f"Python tasks were tried, but {probe.failure}"}
        return {"spark": about | (why if probe.failure else {})}, self.workspace.warnings()

    @contextmanager
    def running(self) -> Iterator[None]:
        with supervised(self.workspace.session):
            with stage("Checking storage"):
                report_count(self.workspace.parallelism, "core")
            yield

    def reads_on_driver(self, data: object) -> bool:
        return is_at_hand(data)

    def read(self, source: Source, *, on_driver: bool = False) -> Rows[Frame]:
        if on_driver and is_at_hand(source.data):
            return _DRIVER.read(source)
        rows: Rows[Frame] = read_edges(self.workspace, *source)
        rows = rows._replace(table=rows.table.of_size(rows.report["rows"]))
        return rows.held_as(lambda it: ArrowFrame(it.collect(_TOO_LARGE))) if on_driver else rows

    def open(self, folder: Location, name: str) -> Frame:
        workspace, location = self.workspace, inside(folder, name)
        try:
            table = workspace.read(location)
        except Exception as error:
            if not lacks_connector(error):
                raise
            return _DRIVER.open(folder, name)
        is_direct = workspace.is_direct and workspace.tasks_can_read_folder(location)
        return SparkFrame.stored(workspace, table) if is_direct else SparkFrame(table)

    def generate(self, recipe: Planted, place: str | None) -> Frame | None:
        blocks = generating.count_blocks(recipe)
        numbers = self.workspace.session.range(blocks, numPartitions=blocks)
        edges = numbers.mapInArrow(
            portable(partial(generating.blocks_by_id, recipe)), generating.SPARK_SCHEMA
        )
        edges = edges.repartition(blocks, "draw").sortWithinPartitions("draw").drop("draw")
        if place is not None and text_separator(place):
            _DRIVER.generate(recipe, place)
        elif place is not None:
            refuse_workspace_files(place)
            with stage("Generating"):
                self.workspace.write(edges, place, recipe.edges)
        return SparkFrame(edges, recipe.edges)

    def union(self, parts: Sequence[Frame]) -> Frame:
        if not parts[1:]:
            return parts[0]
        own, names = [self._own(part) for part in parts], parts[0].columns
        known = [part.rows for part in own if part.rows is not None]
        rows = sum(known) if len(known) == len(own) else None
        if is_plain(own[0].schema):
            schema = union_schema([part.empty() for part in own])
            splits = [part.flat_map(partial(conformed, schema)).splits() for part in own]
            if all(splits):
                each = [split for some in splits for split in some or ()]
                result = from_arrow_schema(schema, prefer_timestamp_ntz=True)
                return SparkFrame(Splits(self.workspace.session, each), rows, result=result)
        tables = [part.select(*(it for it in names if it in part.columns)).table for part in own]
        ends = [name for name in ("id", "src", "dst") if name in names]
        if ends and len({dict(table.dtypes).get(ends[0]) for table in tables}) > 1:
            as_text: dict[str, Any] = {end: F.col(end).cast("string") for end in ends}
            tables = [table.withColumns(as_text) for table in tables]
        stacked: DataFrame = reduce(lambda one, other: one.unionByName(other, True), tables)
        return SparkFrame(stacked, rows)

    def clean(self, rows: Frame, cleaning: Cleaning) -> SparkGraph:
        cleaned = clean(self.workspace, self._own(rows), cleaning)
        check_rows(rows.count(), cleaned.counts["rows"])
        return SparkGraph(self.workspace, cleaned, cleaned.counts)

    def decode(self, labelled_plan: Frame, chunks: Sequence[Facts]) -> Chunked:
        with stage("Decoding"):
            report_count(len(chunks), "chunk")
            return running.decode_chunks(self.workspace, self._own(labelled_plan), chunks)

    def join(self, frame: Frame, other: Frame, on: Sequence[str], *, fill: bool = False) -> Frame:
        if frame.in_memory and other.in_memory:
            return _DRIVER.join(frame, other, on, fill=fill)
        return joins.join(self.workspace, frame, other, on, fill)

    def join_nodes(self, tables: Sequence[Frame]) -> Frame:
        held = sum(it.collect().nbytes for it in tables if it.in_memory)
        stored = sum(map(self._stored_bytes, (it for it in tables if not it.in_memory)))
        if stored <= max(_DRIVER_NODE_BYTES, _OF_WHAT_IS_HELD * held):
            return _DRIVER.join_nodes([ArrowFrame(it.collect()) for it in tables])
        own = [self._own(table) for table in tables]
        return aggregating.join_nodes(self.workspace, own, held + stored) if own[1:] else own[0]

    def aggregate_by_node(self, edges: Frame, aggregation: NodeAggregation) -> Frame:
        if not isinstance(edges, SparkFrame):
            return _DRIVER.aggregate_by_node(edges, aggregation)
        return aggregating.aggregate_by_node(self.workspace, edges, aggregation)

    def map_pairs(self, pairs: Frame, prepare: Prepare, added: pa.Schema, *tables: Frame) -> Frame:
        if all(frame.in_memory for frame in (pairs, *tables)):
            return _DRIVER.map_pairs(pairs, prepare, added, *tables)
        return joins.map_pairs(self.workspace, pairs, prepare, added, tables)

    def send(
        self, frame: Frame, task: Callable[[Iterable[pa.Table]], Sent], *channels: Channel
    ) -> Messages:
        if not isinstance(frame, SparkFrame):
            return _DRIVER.send(frame, task, *channels)
        return send(self.workspace, frame, task, *channels)

    def collect_if_fits(self, edges: Frame, fits: Callable[[int, int], bool]) -> Frame:
        if not (isinstance(edges, SparkFrame) and can_collect(edges, fits)):
            return edges
        with stage("Collecting labels"):
            report_count(edges.count(), "label")
            return ArrowFrame(edges.collect())

    def checkpoint(self, frame: Frame) -> Frame:
        if not isinstance(frame, SparkFrame):
            return frame
        with stage("Writing a table"):
            saved = storing.save(self.workspace, frame, "table")
            report_count(saved.rows, "row")
            return saved

    def discard(self, frame: Frame) -> None:
        if isinstance(frame, SparkFrame) and frame.stored_in is not None:
            frame.stored_in.discard()
        elif isinstance(frame, SparkFrame) and not frame.is_computed:
            self.workspace.discard(frame.table)

    def write(self, frame: Frame, folder: OutputFolder, name: str, format: str) -> Frame:
        if format == "parquet" and isinstance(frame, SparkFrame):
            return storing.write(self.workspace, frame, inside(folder.staging, name))
        if isinstance(frame, SparkFrame) and frame.count() > SPREADSHEET_ROWS:
            write_csv_parts(frame, inside(folder.staging, f"{name}.csv"))
        else:
            table = in_utc(frame.collect()) if format == "csv" else frame.collect()
            folder.write_table(name, table, format)
        return frame

    def present(self, frame: Frame, written: str | None) -> Frame:
        if written is None:
            return self._own(frame)
        if isinstance(frame, SparkFrame):
            return SparkFrame(self.workspace.read(written, frame.schema), frame.rows)
        return SparkFrame(self.workspace.read(written), frame.count())

    def catalog(self, target: TableTarget) -> Catalog:
        return SparkCatalog(self.workspace, target)

    def close(self) -> None:
        self.workspace.close()

    def _stored_bytes(self, frame: Frame) -> int:
        return storing.size_of(storing.folder_of(self.workspace, frame), len(frame.columns))[1]

    def _own(self, frame: Frame) -> SparkFrame:
        return SparkFrame.of(frame, self.workspace)
