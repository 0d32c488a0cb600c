"""Run vertex programs with cross fitting, on a graph that one process holds."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array, adjacency
from signedspark.graph.hashing import stream_key
from signedspark.model.node_table import SIGNALS
from signedspark.model.propagation.forest import with_forest
from signedspark.model.propagation.held_out import Fold, Propagation, hidden_by
from signedspark.model.propagation.labels import (
    GraphStats,
    Labels,
    View,
    draw_folds,
    label_degrees,
    views_of,
)
from signedspark.model.propagation.program import (
    NodeInfo,
    Programs,
    Rows,
    State,
    VertexProgram,
    finished,
    rounds_of,
)
from signedspark.model.propagation.warm_start import (
    Core,
    Reach,
    catch_up_rounds,
    core_labels,
    fit_core,
    rounds_needed,
    start_from,
)
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import decode
from signedspark.tables.pairs import in_order

Progress: TypeAlias = tuple[State, Rows]
"""A program's state on the nodes, and on the labels."""
_LastRounds: TypeAlias = Callable[[VertexProgram], Progress]


def propagate_in_memory(table: pa.Table, programs: Programs, k: int, seed: int) -> Propagation:
    """From ``src``, ``dst``, ``sign`` and ``direction``, in O((nodes + labels) log nodes) time."""
    ids, graph, sign, direction, *_ = in_order(table)[0]
    stats = GraphStats(graph.nodes, len(sign), int(np.count_nonzero(sign > 0)), k)
    programs = [program for program in programs if program.suits(stats)]
    labels, key = Labels(graph, sign, direction), stream_key(seed, "signals")
    fold = draw_folds(labels, stats, stream_key(seed, "folds"))
    run = _Propagator(ids, labels, fold, stats, programs, key)
    has_several_folds = stats.folds != 1 and not stats.is_large
    folds, last_rounds, nodes = run.each_fold_apart() if has_several_folds else run.warm_started()
    return Propagation(stats, programs, folds, partial(run.finish, last_rounds, nodes), "driver")


class _Propagator(NamedTuple):
    """Each way to run gives the folds, the work that is left, and the nodes with all labels."""

    ids: pa.Array
    labels: Labels
    fold: Array  # of each label
    stats: GraphStats
    programs: Programs
    key: int  # seeds the programs' random starts

    def each_fold_apart(self) -> tuple[list[Fold], _LastRounds, NodeInfo]:
        """For a small graph: run every view from a random start."""
        views, rounds = views_of(self.stats), self.stats.rounds
        *nodes, all_nodes = self._nodes_of(views)

        def without(view: View, own: NodeInfo) -> Fold:
            visible = view.of(self.labels, self.fold)
            states = [self._run(it, visible, own, None, rounds)[0] for it in self.programs]
            return self._fold(view, own, states)

        with _threads() as pool:
            folds = list(pool.map(without, views, nodes))
        return folds, lambda it: self._run(it, self.labels, all_nodes, None, rounds), all_nodes

    def warm_started(self) -> tuple[list[Fold], _LastRounds, NodeInfo]:
        """For a large graph: start from its core, and go on from the one fold to all labels."""
        views = views_of(self.stats)
        with _threads() as pool:
            guess, visible = pool.submit(self._nodes_of, views), views[0].of(self.labels, self.fold)
            degree = label_degrees(visible)
            densest = core_labels(visible, degree, self.stats)
            core = fit_core(self.programs, densest, self.stats, self.key)
            count = self._rounds_needed(visible, NodeInfo(degree), core)
        if count == self.stats.rounds:
            core = None  # it spares nothing, and its sides could contradict the forest's
        nodes, all_nodes = guess.result()[0], guess.result()[-1]
        found = self._in_parallel(lambda it: self._run(it, visible, nodes, core, count))
        if not self.stats.folds:
            return [], lambda it: found.pop(it.name), all_nodes

        def catch_up(program: VertexProgram) -> Progress:
            if program.converges_slowly and core is None:
                return self._run(program, self.labels, all_nodes, None, count)
            rounds = rounds_of(self.stats, catch_up_rounds(self.stats))
            return program.run(*found.pop(program.name), self.labels, all_nodes, rounds)

        states = [found[program.name][0] for program in self.programs]
        return [self._fold(views[0], nodes, states)], catch_up, all_nodes

    def finish(self, last_rounds: _LastRounds, nodes: NodeInfo) -> tuple[Frame, Programs]:
        found = self._in_parallel(last_rounds)
        states = [found[program.name][0] for program in self.programs]
        with _threads() as pool:
            vectors = finished(self.programs, states, nodes, self.stats, pool.map)
        return ArrowFrame(pa.table({"id": self.ids, SIGNALS: vectors})), self._fitted(states)

    def _nodes_of(self, views: list[View]) -> list[NodeInfo]:
        lists = adjacency(self.labels.graph)
        visible = (view.of(self.labels, self.fold) for view in views)
        return [with_forest(NodeInfo(label_degrees(it)), lists, it.sign) for it in visible]

    def _rounds_needed(self, visible: Labels, nodes: NodeInfo, core: Core | None) -> int:
        if core is not None:
            state = start_from(core, Reach(), nodes, self.stats, self.key)
            for now in rounds_of(self.stats, self.stats.rounds):
                state, _ = Reach().run(state, (), visible, nodes, [now])
                if (count := rounds_needed(state.total, now)) < self.stats.rounds:
                    return count
        return self.stats.rounds

    def _run(
        self,
        program: VertexProgram,
        visible: Labels,
        nodes: NodeInfo,
        core: Core | None,
        count: int,
    ) -> Progress:
        state = start_from(core, program, nodes, self.stats, self.key)
        return program.run(state, (), visible, nodes, rounds_of(self.stats, count))

    def _fold(self, view: View, nodes: NodeInfo, states: list[State]) -> Fold:
        pairs, sign = hidden_by(self.labels, self.fold, view)
        ends = np.union1d(pairs.src, pairs.dst)
        own = [state.take(ends) for state in states]
        vectors = finished(self.programs, own, nodes.take(ends), self.stats)
        table = pa.table({"id": decode(self.ids, ends), SIGNALS: vectors})
        return Fold.of(pairs, sign, ends, table, self._fitted(states))

    def _fitted(self, states: list[State]) -> Programs:
        return [it.fitted(state.total) for it, state in zip(self.programs, states, strict=True)]

    def _in_parallel(self, work: _LastRounds) -> dict[str, Progress]:
        """By name. The slowest program is listed last, and starts first."""
        programs = self.programs[::-1]
        with _threads() as pool:
            return dict(zip((it.name for it in programs), pool.map(work, programs), strict=True))


def _threads() -> ThreadPoolExecutor:
    """No more than four, since each holds the state of a whole view."""
    return ThreadPoolExecutor(min(4, os.cpu_count() or 1))
