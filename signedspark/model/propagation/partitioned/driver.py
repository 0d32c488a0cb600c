"""The driver's part: it lays out the partitions, fits the core, and orders the rounds.

It sees only the core and the examples, whose sizes are bounded.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, pairwise
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from signedspark.engines.array_messages import Arrays, Inbox, receive_arrays
from signedspark.engines.messages import Channel, Message, Messages
from signedspark.engines.protocol import Engine
from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.node_table import SIGNALS, Ends
from signedspark.model.propagation.held_out import Fold, Propagation
from signedspark.model.propagation.labels import GraphStats
from signedspark.model.propagation.partitioned import edges, vertices
from signedspark.model.propagation.partitioned.encoding import decoded, decoded_ids, decoded_labels
from signedspark.model.propagation.partitioned.job import (
    EDGE_STATE,
    ENDS,
    IDS,
    LABELS,
    NUMBERS,
    REPORT,
    ROUTING,
    STATE,
    SUMS,
    VALUES,
    Job,
    Superstep,
    copies_of,
    state_name,
)
from signedspark.model.propagation.partitioned.layout import CellGrid
from signedspark.model.propagation.program import NodeInfo, Programs, Round, rounds_of
from signedspark.model.propagation.warm_start import Reach, catch_up_rounds, fit_core, rounds_needed
from signedspark.progress import stage
from signedspark.tables.counts import check_rows
from signedspark.tables.frame import Frame
from signedspark.tables.ids import decode

_Task: TypeAlias = Callable[[int, Inbox], Iterable[Message]]


def propagate_partitioned(
    engine: Engine, labels: Frame, programs: Programs, k: int, seed: int
) -> Propagation:
    """From ``src``, ``dst``, ``sign`` and ``direction``, wherever they are."""
    job, by_edge = _edge_partitions(engine, labels, programs, k, seed)
    arrived = by_edge.only(ENDS).last_use().shuffle(job.layout.vertex_partitions)
    by_vertex = _run(arrived, vertices.build, ROUTING, IDS, NUMBERS, REPORT).checkpoint()
    reports = _reports(by_vertex)
    stats = job.stats._replace(nodes=sum(int(report["nodes"][0]) for report in reports))
    job = job._replace(stats=stats, programs=[it for it in programs if it.suits(stats)])

    rounds = _Rounds(job, by_edge, by_vertex)
    numbers = np.concatenate([report["ends"] for report in reports])
    folds = rounds.run(numbers, pa.concat_arrays([decoded_ids(report) for report in reports]))

    def finish() -> tuple[Frame, Programs]:
        schema = pa.schema({"id": labels.type_of("src"), SIGNALS: pa.binary()})
        last = by_vertex.only(ROUTING, IDS).union(rounds.latest.only(STATE))
        task = partial(vertices.node_rows, job, rounds.totals)
        rows = last.shuffle(job.layout.vertex_partitions).to_frame(task, schema)
        nodes = engine.checkpoint(rows.of_size(stats.nodes))
        for stored in (by_edge, by_vertex, rounds.latest):
            stored.discard()
        return nodes, rounds.fitted(copies_of(stats) - 1)

    return Propagation(stats, job.programs, folds, finish, "executors")


def _edge_partitions(
    engine: Engine, labels: Frame, programs: Programs, k: int, seed: int
) -> tuple[Job, Messages]:
    """Measure the cells, cut the large ones, and bring each partition's labels together."""
    stats, extra = GraphStats(0, labels.count(), 0, k), sum(it.extra_bytes for it in programs)
    grid = CellGrid.of(stats.labels, copies_of(stats), engine.task_memory, extra)
    channel = Channel("rows", pa.schema({name: labels.type_of(name) for name in labels.columns}))
    cells = engine.send(labels, partial(edges.to_cells, grid, channel), channel).checkpoint()
    facts = cells.facts()
    sizes, id_bytes, positive = (
        np.sum([it[name] for it in facts], axis=0) for name in ("labels", "id_bytes", "positive")
    )
    check_rows(stats.labels, int(sizes.sum()))
    layout, rows = grid.layout(sizes, id_bytes), cells.only(channel)
    if layout.edge_partitions > grid.cells:
        rows = rows.map(partial(edges.to_partitions, layout, channel), channel)
    job = Job(layout, stats._replace(positive=int(positive)), programs, seed)
    built = rows.shuffle(layout.edge_partitions).map(
        partial(edges.build, job, channel), LABELS, ENDS
    )
    stored = built.checkpoint()
    cells.discard()
    return job, stored


class _Rounds:
    """Runs message passing over saved edge and vertex partitions. ``latest`` has the state."""

    def __init__(self, job: Job, by_edge: Messages, by_vertex: Messages) -> None:
        self.job, self.labels, self.routing = job, by_edge.only(LABELS), by_vertex.only(ROUTING)
        self.copies, self.needed = copies_of(job.stats), job.stats.rounds
        self.totals: vertices.Totals = {}

        numbers = by_vertex.only(NUMBERS).last_use()
        numbered = self.labels.union(numbers).shuffle(job.layout.edge_partitions)
        samples = _reports(_run(numbered, partial(edges.report_samples, job), REPORT))
        self.hidden = [decoded(f"examples.{view}", samples) for view in range(job.stats.folds)]
        key = stream_key(job.seed, "core")
        cores = [
            fit_core(job.programs, decoded_labels(f"core.{copy}", samples, 0), job.stats, key)
            for copy in range(self.copies)
        ]
        self.has_core = all(core is not None for core in cores)

        with_core = self.routing.union(vertices.core_messages(cores))
        start = partial(vertices.start, job, next(self._supersteps()))
        started = _run(
            with_core.shuffle(job.layout.vertex_partitions), start, STATE, VALUES, EDGE_STATE
        )
        self.latest = started.checkpoint()

    def run(self, numbers: Array, ids: pa.Array) -> list[Fold]:
        """Every round. The examples' ends have these rising ``numbers`` and these ``ids``."""
        folds: list[Fold] = []
        most = self.job.stats.rounds
        with stage("Rounds", total=most + len(self._catch_up())) as advance:
            for step, following in pairwise(chain(self._supersteps(), [None])):
                assert step is not None
                reports = self._round(step, following)
                advance()
                if step.now.is_last and not folds:
                    folds = [
                        self._fold(it, reports, numbers, ids) for it in range(len(self.hidden))
                    ]
                    advance(most - self.needed)
        return folds

    def fitted(self, copy: int) -> Programs:
        return [it.fitted(self.totals[state_name(copy, it)]) for it in self.job.programs]

    def _supersteps(self) -> Iterator[Superstep]:
        """Lazily, since each round may lower the number that is needed."""
        stats, programs = self.job.stats, self.job.programs
        for number in range(stats.rounds):
            now = Round(stats, number, number == self.needed - 1)
            reach = [Reach()] if self.has_core and self.needed == stats.rounds else []
            yield Superstep(now, [*programs, *reach], list(range(self.copies)))
            if now.is_last:
                break
        yield from (Superstep(now, programs, [len(self.job.views) - 1]) for now in self._catch_up())

    def _catch_up(self) -> list[Round]:
        stats = self.job.stats
        return rounds_of(stats, catch_up_rounds(stats)) if stats.folds == 1 else []

    def _round(self, step: Superstep, following: Superstep | None) -> list[Arrays]:
        layout, before = self.job.layout, self.latest
        values = self.labels.union(before.only(VALUES, EDGE_STATE).last_use())
        values = values.shuffle(layout.edge_partitions)
        sums = _run(values, partial(edges.gather, self.job, step), SUMS, EDGE_STATE)
        sums = sums.union(self.routing).union(before.only(STATE)).shuffle(layout.vertex_partitions)
        apply = partial(vertices.apply, step, following, self.totals)
        self.latest = _run(sums, apply, STATE, VALUES, EDGE_STATE, REPORT).checkpoint()
        before.discard()

        reports = _reports(self.latest)
        self.totals = self.totals | {
            name: np.sum([report[f"total.{name}"] for report in reports], axis=0)
            for name, _, _ in step.each()
            if reports and f"total.{name}" in reports[0]
        }
        if reached := [self.totals[name] for name, _, it in step.each() if isinstance(it, Reach)]:
            self.needed = min(self.needed, max(rounds_needed(it, step.now) for it in reached))
        return reports

    def _fold(self, view: int, reports: list[Arrays], numbers: Array, ids: pa.Array) -> Fold:
        ends, degree = decoded(f"ends.{view}", reports)
        vectors = vertices.vectors_of(self.job, view, self.totals, reports, NodeInfo(degree))
        nodes = pa.table({"id": decode(ids, np.searchsorted(numbers, ends)), SIGNALS: vectors})
        *pairs, sign = self.hidden[view]
        return Fold.of(Ends(*pairs), sign, ends, nodes, self.fitted(view))


def _run(shuffled: Messages, task: _Task, *channels: Channel) -> Messages:
    return shuffled.map(partial(_for_each_partition, task), *channels)


def _for_each_partition(task: _Task, messages: Iterable[Message]) -> Iterator[Message]:
    for partition, inbox in receive_arrays(messages):
        yield from task(partition, inbox)


def _reports(messages: Messages) -> list[Arrays]:
    """What the tasks sent to the driver, in the order of their partitions."""
    inboxes = receive_arrays(messages.only(REPORT).collect())
    return [report for _, inbox in inboxes for report in inbox[REPORT].values()]
