"""The driver's part: it orders the rounds, fits the core, and collects the examples."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, pairwise
from typing import Generic, NamedTuple

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.features import embedding
from signedspark.model.propagation import reach
from signedspark.model.propagation.core import catching_up, fit_core
from signedspark.model.propagation.held_out import HeldOut
from signedspark.model.propagation.labels import GraphStats
from signedspark.model.propagation.partitioned import edges as blocks
from signedspark.model.propagation.partitioned import vertices as homes
from signedspark.model.propagation.partitioned.encoding import opened
from signedspark.model.propagation.partitioned.job import (
    LABELS,
    MEMORY,
    NAMES,
    ROSTER,
    SEEDS,
    SHOWN,
    STATE,
    SUMS,
    Job,
    Turn,
    lanes_of,
    topic,
)
from signedspark.model.propagation.program import NodeFacts, Round, rounds_of
from signedspark.scoring.features import Ends
from signedspark.scoring.shards.post import Contents, Inbox, Mail, Post


class Outcome(NamedTuple):
    held_out: list[HeldOut]
    axis_signs: Array
    table: Callable[[int, Inbox], Array]  # of a home, from its roster and its last state
    rounds: int


def most_rounds(stats: GraphStats) -> int:
    """How many rounds a graph without a core takes."""
    return stats.rounds + len(_catch_up(stats))


class ShardedFit(Generic[Mail]):
    """Begins with the kept mail of the opened blocks and homes. ``mail`` is the latest round's."""

    def __init__(self, post: Post[Mail], job: Job, labels: Mail, rosters: Mail) -> None:
        self.post, self.job, self.labels, self.rosters = post, job, labels, rosters
        self.lanes, self.needed = lanes_of(job.stats), job.stats.rounds
        self.totals: homes.Totals = {}

        reads = (labels, [LABELS]), (rosters, [NAMES])
        survey = post.run(partial(blocks.survey, job, self.lanes), job.layout.blocks, *reads)
        survey, reports = post.keep(survey)
        post.discard(survey)
        self.hidden = [opened(f"examples.{view}", reports) for view in range(job.stats.folds)]
        key = stream_key(job.seed, "core")
        cores = [
            fit_core(blocks.opened_labels(f"core.{lane}", reports, 0), job.stats, key)
            for lane in range(self.lanes)
        ]
        self.has_core = all(core is not None for core in cores)

        reads = (rosters, [ROSTER]), (post.write(homes.seeds(cores)), [SEEDS])
        start = partial(homes.start, job, next(self._turns()))
        self.mail = post.keep(post.run(start, job.layout.homes, *reads))[0]

    def run(self, advance: Callable[[int], None] = lambda rounds: None) -> Outcome:
        """``advance`` is told how many of :func:`most_rounds` are done or spared."""
        held_out: list[HeldOut] = []
        for turn, following in pairwise(chain(self._turns(), [None])):
            assert turn is not None
            reports = self._round(turn, following)
            advance(1)
            if turn.now.is_last and not held_out:
                held_out = [self._held_out(view, reports) for view in range(len(self.hidden))]
                advance(self.job.stats.rounds - self.needed)
        lane = self.lanes - 1
        signs = embedding.axis_signs(self.totals[topic(lane, embedding)])
        table = partial(homes.table, self.job, lane, self.totals)
        rounds = self.needed + len(_catch_up(self.job.stats))
        return Outcome(held_out, signs, table, rounds)

    def _turns(self) -> Iterator[Turn]:
        """Lazily, since each round may lower the number that is needed."""
        stats, lanes = self.job.stats, list(range(self.lanes))
        for number in range(stats.rounds):
            is_last = number == self.needed - 1
            tracks_reach = self.has_core and self.needed == stats.rounds
            yield Turn(Round(stats, number, is_last), lanes, tracks_reach)
            if is_last:
                break
        yield from (Turn(now, [len(self.job.views) - 1], False) for now in _catch_up(stats))

    def _round(self, turn: Turn, following: Turn | None) -> list[Contents]:
        post, job, before = self.post, self.job, self.mail
        reads = (self.labels, [LABELS]), (before, [SHOWN, MEMORY])
        sums = post.run(partial(blocks.gather, job, turn), job.layout.blocks, *reads)
        update = partial(homes.update, turn, following, self.totals)
        then = (sums, [SUMS, MEMORY]), (self.rosters, [ROSTER]), (before, [STATE])
        self.mail, reports = post.keep(post.run(update, job.layout.homes, *then))
        post.discard(before)

        self.totals = self.totals | {
            name: np.sum([report[f"total.{name}"] for report in reports], axis=0)
            for name, _, _ in turn.topics()
            if f"total.{name}" in reports[0]
        }
        if turn.tracks_reach:
            reached = (self.totals[topic(lane, reach)] for lane in range(self.lanes))
            self.needed = min(self.needed, max(reach.rounds_needed(it, turn.now) for it in reached))
        return reports

    def _held_out(self, view: int, reports: list[Contents]) -> HeldOut:
        numbers, degree = opened(f"asked.{view}", reports)
        signals = homes.finished(self.job, view, self.totals, reports, NodeFacts(degree))
        *pairs, sign = self.hidden[view]
        return HeldOut.of(Ends(*pairs), sign, numbers, signals)


def _catch_up(stats: GraphStats) -> list[Round]:
    return rounds_of(stats, catching_up(stats)) if stats.folds == 1 else []
