"""A counter of events: how many, the first and last time, and counts that decay exponentially.

It is a row of floats, and zeros stand for no event. The decayed counts are as of the last time. So
two counters merge by decaying the older one to the newer one's time, in any order, and an event
that arrives late counts just as if it had been on time.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import NONE, Array
from signedspark.graph.jit import helper, in_place
from signedspark.graph.memory import AHEAD, prefetch
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import TIME

COUNT, FIRST, LAST, SIZE, DECAYED = range(5)
"""Its entries. ``SIZE`` sums the logarithms of the weights, and the decayed counts come last."""
HALF_LIVES = 4
WIDTH = DECAYED + HALF_LIVES

HalfLives: TypeAlias = tuple[float, ...]


def counters_of(events: pa.Table) -> Array:
    """A counter for each event."""
    counters = np.ones((len(events), WIDTH))
    counters[:, FIRST] = counters[:, LAST] = to_numpy(events[TIME])
    counters[:, SIZE] = np.log1p(np.abs(to_numpy(events["weight"])))
    return counters


def add_to(totals: Array, group: Array, counters: Array, half_lives: HalfLives) -> None:
    """Merge each counter into the total of its group, in place. NONE leaves one out."""
    rates = np.log(2) / np.array(half_lives)
    _add_to(totals, np.array(group, np.int64), np.ascontiguousarray(counters), rates)


def accumulate(counters: Array, runs: Array, half_lives: HalfLives) -> None:
    """Make each counter the total of its run so far, in place. A run's rows have equal ``runs``."""
    _accumulate(counters, runs, np.log(2) / np.array(half_lives))


@in_place
def _add_to(totals: Array, group: Array, counters: Array, rates: Array) -> None:
    for row in range(len(group)):
        prefetch(totals, group[min(row + AHEAD, len(group) - 1)] * WIDTH)
        if group[row] != NONE:
            _merge(totals[group[row]], counters[row], rates)


@in_place
def _accumulate(counters: Array, runs: Array, rates: Array) -> None:
    for row in range(1, len(runs)):
        if runs[row] == runs[row - 1]:
            for sign in range(counters.shape[1]):
                _merge(counters[row, sign], counters[row - 1, sign], rates)


@helper
def _merge(total: Array, more: Array, rates: Array) -> None:
    if more[COUNT] == 0:
        return
    if total[COUNT] == 0:
        for entry in range(WIDTH):
            total[entry] = more[entry]
        return
    gap = more[LAST] - total[LAST]
    for scale in range(HALF_LIVES):
        entry, decay = DECAYED + scale, math.exp(-abs(gap) * rates[scale])
        newer, older = (more, total) if gap > 0 else (total, more)
        total[entry] = newer[entry] + decay * older[entry]
    total[COUNT] += more[COUNT]
    total[SIZE] += more[SIZE]
    total[FIRST], total[LAST] = min(total[FIRST], more[FIRST]), max(total[LAST], more[LAST])
