"""The signals and the examples of a graph that one process holds whole."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from signedspark.graph.arrays import Array, adjacency
from signedspark.scoring import reach, sides
from signedspark.scoring.core import Core, catching_up, core_labels, fit_core, start_from
from signedspark.scoring.examples import Examples, describe, held_out, pooled_examples
from signedspark.scoring.labels import EVERYTHING, Census, Labels, View, label_degrees, views_of
from signedspark.scoring.rounds import NodeFacts, Rows, Signal, State, rounds_of, run_rounds
from signedspark.scoring.signals import SIGNALS, Signals, finish

Progress = tuple[State, Rows]
"""A signal's state, and what the labels remember."""
Found = dict[Signal, Progress]


class Whole(NamedTuple):
    """The labels, the fold of each, and the key of the signals' random starts."""

    labels: Labels
    fold: Array
    census: Census
    key: int

    def fit(self, pool: Executor) -> tuple[Examples, Callable[[], Signals]]:
        """The examples, and the rest of the work, which can go on while the combiner learns."""
        views = views_of(self.census)
        if len(views) == 2:
            return self._with_one_fold(views[0], pool)
        *nodes, all_nodes = self._nodes_of(views)

        def run(view: View, nodes: NodeFacts) -> Found:
            shown = view.of(self.labels, self.fold)
            return {it: self._run(it, shown, nodes, None, self.census.rounds) for it in SIGNALS}

        parts = pool.map(lambda view, own: self._examples(view, own, run(view, own)), views, nodes)
        final = pool.submit(run, EVERYTHING, all_nodes)
        return pooled_examples(list(parts)), lambda: self._table(final.result(), all_nodes, pool)

    def _with_one_fold(self, view: View, pool: Executor) -> tuple[Examples, Callable[[], Signals]]:
        """The fold hides so few labels that its signals need only catch up with them."""
        guess, shown = (
            pool.submit(self._nodes_of, [view, EVERYTHING]),
            view.of(self.labels, self.fold),
        )
        degree = label_degrees(shown)
        core = fit_core(core_labels(shown, degree, self.census), self.census, self.key)
        count = self._rounds_needed(shown, NodeFacts(degree), core)
        if count == self.census.rounds:
            core = None  # it spares nothing, and its sides could contradict the forest's
        nodes, all_nodes = guess.result()
        found = _for_each_signal(pool, lambda it: self._run(it, shown, nodes, core, count))

        def catch_up(signal: Signal) -> Progress:
            if signal is sides and core is None:
                # A hidden label may join long paths, whose sides no few rounds would align.
                return self._run(signal, self.labels, all_nodes, None, count)
            rounds = rounds_of(self.census, catching_up(self.census))
            return run_rounds(signal, *found.pop(signal), self.labels, all_nodes, rounds)

        examples = self._examples(view, nodes, found)
        return examples, lambda: self._table(_for_each_signal(pool, catch_up), all_nodes, pool)

    def _nodes_of(self, views: list[View]) -> list[NodeFacts]:
        lists, shown = adjacency(self.labels.graph), (it.of(self.labels, self.fold) for it in views)
        return [sides.with_forest(NodeFacts(label_degrees(it)), lists, it.sign) for it in shown]

    def _rounds_needed(self, shown: Labels, nodes: NodeFacts, core: Core | None) -> int:
        if core is not None:
            state = start_from(core, reach, nodes, self.census, self.key)
            for now in rounds_of(self.census, self.census.rounds):
                state, _ = run_rounds(reach, state, (), shown, nodes, [now])
                if (count := reach.rounds_needed(state.total, now)) < self.census.rounds:
                    return count
        return self.census.rounds

    def _run(
        self, signal: Signal, shown: Labels, nodes: NodeFacts, core: Core | None, count: int
    ) -> Progress:
        state = start_from(core, signal, nodes, self.census, self.key)
        return run_rounds(signal, state, (), shown, nodes, rounds_of(self.census, count))

    def _examples(self, view: View, nodes: NodeFacts, found: Found) -> Examples:
        pairs, sign = held_out(self.labels, self.fold, view)
        ends = np.union1d(pairs.src, pairs.dst)
        states = [found[signal][0].take(ends) for signal in SIGNALS]
        return describe(pairs, sign, ends, finish(states, nodes.take(ends), self.census))

    def _table(self, found: Found, nodes: NodeFacts, pool: Executor) -> Signals:
        return finish([found[signal][0] for signal in SIGNALS], nodes, self.census, pool.map)


def _for_each_signal(pool: Executor, work: Callable[[Signal], Progress]) -> Found:
    """The dearest is listed last, and starts first."""
    return dict(zip(SIGNALS[::-1], pool.map(work, SIGNALS[::-1]), strict=True))
