"""History: what the earlier events of a log say of a pair, as of the pair's own time.

For each end in each role, for the pair and for its reverse, the classifier sees decayed counts of
each sign, their ratio, the usual size of a rating, and how long ago the first and last event were.
Of the whole log it sees the recent share of positive events, and how old its newest event is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from signedspark.engines.protocol import Engine
from signedspark.graph.arrays import Array
from signedspark.model.events.counters import (
    COUNT,
    DECAYED,
    FIRST,
    HALF_LIVES,
    LAST,
    SIZE,
    WIDTH,
    HalfLives,
    add_to,
)
from signedspark.model.events.history import (
    DST,
    HISTORY,
    LOG,
    SRC,
    HistoryTables,
    NodeHistories,
    PairHistories,
    whole_log,
)
from signedspark.model.events.log import EventLog
from signedspark.model.features.feature import Context, Feature, Group, TrainingData
from signedspark.model.features.times import Clock
from signedspark.model.node_table import Ends, NodeTable
from signedspark.model.propagation.labels import base_rate_of
from signedspark.tables.context import TIME

SHARES_OF_THE_SPAN = (3e-4, 3e-3, 3e-2, 0.2)
"""The half-lives, as shares of the time that the training events span."""

_GROUPS = {
    "src_gave": Group("src gave", "the ratings that src gave before"),
    "src_got": Group("src got", "the ratings that src received before"),
    "dst_gave": Group("dst gave", "the ratings that dst gave before"),
    "dst_got": Group("dst got", "the ratings that dst received before"),
    "pair": Group("pair", "src's earlier ratings of dst"),
    "reverse": Group("reverse", "dst's earlier ratings of src"),
}
_BOTH_WAYS = {"src": "src_got", "dst": "dst_got", "pair": "pair"}  # with the group of each
_LOG = Group("log", "the whole log's recent signs, and its age")
_SIGNS = ("positive", "negative")
_SCALES = (*range(HALF_LIVES), "ever")
_OF_A_PART = (
    *(f"{figure}_{scale}" for figure in (*_SIGNS, "rate") for scale in _SCALES),
    *(f"{figure}_{sign}" for figure in ("since", "size") for sign in _SIGNS),
    *("since_first", "last_sign"),
)
_MOMENT, _NEVER = 1e-7, 4.0  # ages, as shares of the span


@dataclass(frozen=True)
class History(Feature):
    """It reads each pair's history from the context, where the scorer or the fit has put it."""

    span: float
    half_lives: HalfLives
    base_rate: float
    directed: bool
    log: Array = field(default_factory=partial(np.zeros, (2, WIDTH)))  # the counters of all events
    batches: Sequence[int] = ()  # the digest of each batch of events that it holds

    name, optional, cross_fitted = HISTORY, False, False

    def __post_init__(self) -> None:
        object.__setattr__(self, "log", np.array(self.log, float).reshape(2, WIDTH))
        object.__setattr__(self, "half_lives", tuple(map(float, self.half_lives)))
        if len(self.half_lives) != HALF_LIVES or min(self.span, *self.half_lives) <= 0:
            raise ValueError("its half-lives are not whole")

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        return []  # a fit to events makes its own, with :meth:`for_log`

    @classmethod
    def for_log(cls, events: EventLog, directed: bool) -> History:
        span, counts = Clock.of(events.times).span, events.counts
        base_rate = base_rate_of(counts["edges"], counts["positive"])
        return cls(span, tuple(span * it for it in SHARES_OF_THE_SPAN), base_rate, directed)

    @property
    def columns(self) -> dict[str, Group]:
        columns = {f"{part}_{it}": group for part, group in _GROUPS.items() for it in _OF_A_PART}
        for name, part in _BOTH_WAYS.items():
            columns |= {f"{name}_both_ways_rate_{scale}": _GROUPS[part] for scale in _SCALES}
        return columns | {
            f"log_{it}": _LOG for it in ("rate_0", "rate_1", "rate_2", "age", "untimed")
        }

    @property
    def pair_columns(self) -> tuple[str, ...]:
        return (TIME,)

    def update(
        self, engine: Engine, state: HistoryTables | None, events: EventLog
    ) -> tuple[History, HistoryTables]:
        """Count some events by pair and by node, and merge those counters into any earlier ones."""
        by_pair = PairHistories(self.half_lives, self.directed)
        by_node = NodeHistories(self.half_lives)
        pairs = engine.aggregate_by_node(events.frame.select("src", "dst", "weight", TIME), by_pair)
        nodes = engine.aggregate_by_node(pairs, by_node)
        log = whole_log(nodes, self.half_lives)
        add_to(log, np.arange(2), self.log, self.half_lives)
        if state is not None:
            known = state.nodes.select("id", HISTORY)
            pairs = engine.aggregate_by_node(engine.union([state.pairs, pairs]), by_pair)
            nodes = engine.aggregate_by_node(engine.union([known, nodes]), by_node)
        later = replace(self, log=log, batches=[*self.batches, events.digest])
        return later, HistoryTables(nodes, pairs)

    def prepare(self, nodes: NodeTable) -> None:
        return None

    def transform(self, nodes: None, pairs: Ends, context: Context) -> Array:
        """A pair without a time is described as of the newest event, and marked so."""
        history, time = np.array(context[HISTORY]), context[TIME]
        log = history[:, LOG].reshape(-1, WIDTH)
        add_to(log, np.arange(len(log)), np.tile(self.log, (len(time), 1)), self.half_lives)
        history[:, LOG] = log.reshape(-1, 2, WIDTH)
        if not self.directed:
            swap = swaps_ends(history)
            history[swap, SRC], history[swap, DST] = history[swap, DST], history[swap, SRC]
        counters = history.transpose(3, 2, 1, 0)  # by entry, sign, part and pair
        has_any = counters[COUNT] > 0
        last = np.where(has_any, counters[LAST], -np.inf)
        newest = last[:, LOG].max(axis=0)
        now = np.nan_to_num(np.fmax(time, newest), neginf=0)

        since = np.minimum(now - last, 2000 * self.span)
        decay = np.exp2(-since / np.reshape(self.half_lives, (-1, 1, 1, 1)), dtype=np.float32)
        counts = np.concatenate(
            [counters[DECAYED:] * decay, counters[None, COUNT]], dtype=np.float32
        )
        rate, both_ways = self._rate(counts), self._rate(counts[:, :, :LOG:2] + counts[:, :, 1::2])
        size = counters[SIZE] / np.maximum(counters[COUNT], 1)
        first = np.where(has_any, counters[FIRST], np.inf).min(axis=0)
        lifetime = np.where(has_any.any(axis=0), now - first, np.inf)
        last_sign = (last[0] > last[1]).astype(np.int64) - (last[0] < last[1])
        figures = [*np.log1p(counts).swapaxes(0, 1), rate, self._age(since), size]
        figures += [self._age(lifetime)[None], last_sign[None]]
        of_parts = np.concatenate(figures, dtype=np.float32)[:, :LOG].swapaxes(0, 1)
        of_log = [rate[:3, LOG], self._age(now - newest), np.isnan(time)]
        return np.vstack([*of_parts, *both_ways.swapaxes(0, 1), *of_log])

    def _rate(self, counts: Array) -> Array:
        """The smoothed log-odds of a positive sign, less those of the base rate."""
        return np.log(
            (counts[:, 0] / self.base_rate + 1) / (counts[:, 1] / (1 - self.base_rate) + 1)
        )

    def _age(self, gaps: Array) -> Array:
        return np.log(np.clip(gaps / self.span, _MOMENT, _NEVER), dtype=np.float32)


def swaps_ends(history: Array) -> Array:
    """Without a direction, the end with the smaller counters is src, whichever way it was given."""
    gaps = (history[:, SRC] - history[:, DST]).reshape(len(history), 4 * WIDTH)
    return gaps[np.arange(len(gaps)), np.argmax(gaps != 0, axis=1)] > 0
