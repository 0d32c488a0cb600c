"""The engine of one process. Chunks run on threads, since the kernels release the GIL."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import pyarrow as pa

from signedspark.algorithms.active.chunks import assign_chunks
from signedspark.algorithms.active.settings import Settings
from signedspark.engines import generating
from signedspark.engines.grouping import rows_by_key
from signedspark.engines.local.messages import LocalMessages
from signedspark.engines.messages import Channel, Facts, Messages, Sent
from signedspark.engines.protocol import (
    Catalog,
    Chunked,
    Cleaning,
    Engine,
    NodeAggregation,
    Prepare,
    TableTarget,
)
from signedspark.engines.tasks import ChunkResult, CoverTask, decode_chunk
from signedspark.errors import InputError
from signedspark.graph.planted import Planted
from signedspark.io import Location
from signedspark.io.datasets import write_blocks
from signedspark.io.folders import OutputFolder, read_table
from signedspark.io.locations import is_object_store
from signedspark.io.reading.edges import read_request
from signedspark.io.reading.sources import Source, is_at_hand, size_in_store
from signedspark.io.reading.tally import Rows
from signedspark.progress import report_count, stage
from signedspark.tables.buffers import to_numpy
from signedspark.tables.counts import Counts, refuse_repeats
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import take_rows
from signedspark.tables.joins import conformed, left_join, outer_join, union_schema
from signedspark.tables.pairs import Pairs, clean


@dataclass
class LocalGraph:
    """See :class:`signedspark.engines.protocol.CleanGraph`."""

    pairs: Pairs
    counts: Counts

    def conflicts(self) -> Frame:
        return ArrowFrame(self.pairs.conflicts)

    def edges(self) -> Frame:
        return ArrowFrame(self.pairs.as_table())

    def fit_to_memory(self, settings: Settings) -> tuple[Settings, list[str]]:
        return settings, []

    def cover(self, task: CoverTask, *, last: bool = False) -> Chunked:
        size = task.settings.chunk_edges(self.counts["nodes"], self.counts["edges"])
        if size == self.counts["edges"]:
            return _run("Planning", [0], lambda chunk: task(self.pairs, chunk))
        edges = rows_by_key(assign_chunks(self.pairs.graph, size))
        return _run(
            "Planning", list(edges), lambda chunk: task(self.pairs.take(edges[chunk]), chunk)
        )


@dataclass
class LocalEngine:
    """See :class:`signedspark.engines.protocol.Engine`."""

    borrow: Callable[[], Engine] | None = None  # to read what this process cannot
    beside_spark: bool = False  # a session is active, and may reach a store that Arrow cannot
    task_memory: int = sys.maxsize
    name = "local"

    def describe(self) -> tuple[dict[str, Any], list[str]]:
        return {}, []

    def running(self) -> AbstractContextManager[object]:
        return nullcontext()

    def reads_on_driver(self, data: object) -> bool:
        if is_object_store(data):
            return not self.beside_spark or size_in_store(data) is not None
        return is_at_hand(data)

    def read(self, source: Source, *, on_driver: bool = False) -> Rows[Frame]:
        if self.borrow is None or self.reads_on_driver(source.data):
            return read_request(*source).held_as(ArrowFrame)
        with closing(self.borrow()) as other, other.running():
            return other.read(source, on_driver=True)

    def open(self, folder: Location, name: str) -> Frame:
        return ArrowFrame(read_table(folder, name))

    def generate(self, recipe: Planted, place: str | None) -> Frame | None:
        if place is None:
            return ArrowFrame(pa.concat_tables(generating.shuffled_blocks(recipe)))
        write_blocks(generating.shuffled_blocks(recipe), generating.SCHEMA, place)
        return None

    def union(self, parts: Sequence[Frame]) -> Frame:
        tables = [part.collect() for part in parts]
        return ArrowFrame(pa.concat_tables(map(partial(conformed, union_schema(tables)), tables)))

    def clean(self, rows: Frame, cleaning: Cleaning) -> LocalGraph:
        rule = cleaning.known_only, cleaning.directed, cleaning.carry, cleaning.latest
        pairs, counts = clean(rows.collect(), *rule)
        if cleaning.assume_clean:
            refuse_repeats(counts["merged"])
        return LocalGraph(pairs, counts)

    def decode(self, labelled_plan: Frame, chunks: Sequence[Facts]) -> Chunked:
        plan = labelled_plan.collect()
        rows = rows_by_key(to_numpy(plan["chunk"]))
        return _run("Decoding", list(rows), lambda c: decode_chunk(take_rows(plan, rows[c]), c))

    def join(self, frame: Frame, other: Frame, on: Sequence[str], *, fill: bool = False) -> Frame:
        return ArrowFrame(left_join(frame.collect(), other.collect(), on, fill))

    def join_nodes(self, tables: Sequence[Frame]) -> Frame:
        return ArrowFrame(outer_join([it.collect() for it in tables])) if tables[1:] else tables[0]

    def aggregate_by_node(self, edges: Frame, aggregation: NodeAggregation) -> Frame:
        return ArrowFrame(aggregation.merge(aggregation.partial(edges.collect())))

    def map_pairs(self, pairs: Frame, prepare: Prepare, added: pa.Schema, *tables: Frame) -> Frame:
        return pairs.map(prepare(*(table.collect() for table in tables)))

    def send(
        self, frame: Frame, task: Callable[[Iterable[pa.Table]], Sent], *channels: Channel
    ) -> Messages:
        return LocalMessages.of([task([frame.collect()])])

    def collect_if_fits(self, edges: Frame, fits: Callable[[int, int], bool]) -> Frame:
        return edges

    def checkpoint(self, frame: Frame) -> Frame:
        return frame

    def discard(self, frame: Frame) -> None:
        pass

    def write(self, frame: Frame, folder: OutputFolder, name: str, format: str) -> Frame:
        folder.write_table(name, frame.collect(), format)
        return frame

    def present(self, frame: Frame, written: str | None) -> Frame:
        return frame

    def catalog(self, target: TableTarget) -> Catalog:
        raise InputError("--out-tables writes to Spark's catalog, so it needs --engine spark")

    @staticmethod
    def close() -> None:
        """Static, so that a result which holds it can be pickled."""


def _run(title: str, chunks: list[int], task: Callable[[int], ChunkResult]) -> Chunked:
    results = []
    with stage(title, len(chunks)) as advance, ThreadPoolExecutor(pa.cpu_count()) as threads:
        for result in threads.map(task, chunks):
            results.append(result)
            advance()
        report_count(len(chunks), "chunk")
    table = pa.concat_tables(result.table for result in results)
    return Chunked(ArrowFrame(table), [result.facts for result in results])
