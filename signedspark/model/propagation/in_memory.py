"""The signals and the examples of a graph that one process holds whole."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, adjacency
from signedspark.graph.hashing import stream_key
from signedspark.model.features import sides
from signedspark.model.propagation import reach
from signedspark.model.propagation.core import Core, catching_up, core_labels, fit_core, start_from
from signedspark.model.propagation.held_out import HeldOut, hidden_by
from signedspark.model.propagation.labels import (
    GraphStats,
    Labels,
    View,
    draw_folds,
    label_degrees,
    views_of,
)
from signedspark.model.propagation.program import (
    NodeFacts,
    Rows,
    Signal,
    State,
    rounds_of,
    run_rounds,
)
from signedspark.model.propagation.vectors import Signals, finish, signals_of

Progress = tuple[State, Rows]
"""A signal's state, and what the labels remember."""
Found = dict[Signal, Progress]


class Whole(NamedTuple):
    """The labels, the fold of each, and the key of the signals' random starts."""

    labels: Labels
    fold: Array
    stats: GraphStats
    key: int

    @classmethod
    def of(cls, labels: Labels, stats: GraphStats, seed: int) -> Whole:
        fold = draw_folds(labels.graph, stats, stream_key(seed, "folds"))
        return cls(labels, fold, stats, stream_key(seed, "signals"))

    def fit(self) -> tuple[list[HeldOut], Callable[[], Signals]]:
        """The folds, and the rest of the work, which can go on while the combiner learns.

        Takes O((nodes + labels) log nodes) time.
        """
        views = views_of(self.stats)
        if len(views) == 2 or self.stats.is_large:
            return self._from_a_core(views)
        *nodes, all_nodes = self._nodes_of(views)

        def without(view: View, own: NodeFacts) -> HeldOut:
            shown, count = view.of(self.labels, self.fold), self.stats.rounds
            found = {it: self._run(it, shown, own, None, count) for it in signals_of(self.stats)}
            return self._held_out(view, own, found)

        def with_all(signal: Signal) -> Progress:
            return self._run(signal, self.labels, all_nodes, None, self.stats.rounds)

        with _threads() as pool:
            return list(pool.map(without, views, nodes)), lambda: self._table(with_all, all_nodes)

    def _from_a_core(self, views: list[View]) -> tuple[list[HeldOut], Callable[[], Signals]]:
        """A fold, if there is one, hides so few labels that its signals need only catch up."""
        with _threads() as pool:
            guess, shown = pool.submit(self._nodes_of, views), views[0].of(self.labels, self.fold)
            degree = label_degrees(shown)
            core = fit_core(core_labels(shown, degree, self.stats), self.stats, self.key)
            count = self._rounds_needed(shown, NodeFacts(degree), core)
        if count == self.stats.rounds:
            core = None  # it spares nothing, and its sides could contradict the forest's
        nodes, all_nodes = guess.result()[0], guess.result()[-1]
        found = self._for_each_signal(lambda it: self._run(it, shown, nodes, core, count))
        if not self.stats.folds:
            return [], lambda: self._table(found.pop, all_nodes)

        def catch_up(signal: Signal) -> Progress:
            if signal is sides and core is None:
                # A hidden label may join long paths, whose sides no few rounds would align.
                return self._run(signal, self.labels, all_nodes, None, count)
            rounds = rounds_of(self.stats, catching_up(self.stats))
            return run_rounds(signal, *found.pop(signal), self.labels, all_nodes, rounds)

        return [self._held_out(views[0], nodes, found)], lambda: self._table(catch_up, all_nodes)

    def _nodes_of(self, views: list[View]) -> list[NodeFacts]:
        lists, shown = adjacency(self.labels.graph), (it.of(self.labels, self.fold) for it in views)
        return [sides.with_forest(NodeFacts(label_degrees(it)), lists, it.sign) for it in shown]

    def _rounds_needed(self, shown: Labels, nodes: NodeFacts, core: Core | None) -> int:
        if core is not None:
            state = start_from(core, reach, nodes, self.stats, self.key)
            for now in rounds_of(self.stats, self.stats.rounds):
                state, _ = run_rounds(reach, state, (), shown, nodes, [now])
                if (count := reach.rounds_needed(state.total, now)) < self.stats.rounds:
                    return count
        return self.stats.rounds

    def _run(
        self, signal: Signal, shown: Labels, nodes: NodeFacts, core: Core | None, count: int
    ) -> Progress:
        state = start_from(core, signal, nodes, self.stats, self.key)
        return run_rounds(signal, state, (), shown, nodes, rounds_of(self.stats, count))

    def _held_out(self, view: View, nodes: NodeFacts, found: Found) -> HeldOut:
        pairs, sign = hidden_by(self.labels, self.fold, view)
        ends = np.union1d(pairs.src, pairs.dst)
        states = [found[signal][0].take(ends) for signal in signals_of(self.stats)]
        return HeldOut.of(pairs, sign, ends, finish(states, nodes.take(ends), self.stats))

    def _table(self, last_rounds: Callable[[Signal], Progress], nodes: NodeFacts) -> Signals:
        found = self._for_each_signal(last_rounds)
        with _threads() as pool:
            states = [found[signal][0] for signal in signals_of(self.stats)]
            return finish(states, nodes, self.stats, pool.map)

    def _for_each_signal(self, work: Callable[[Signal], Progress]) -> Found:
        """The dearest is listed last, and starts first."""
        signals = signals_of(self.stats)[::-1]
        with _threads() as pool:
            return dict(zip(signals, pool.map(work, signals), strict=True))


def _threads() -> ThreadPoolExecutor:
    """No more than four, since each holds a view's signals."""
    return ThreadPoolExecutor(min(4, os.cpu_count() or 1))
