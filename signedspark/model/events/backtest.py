"""A backtest: score events period by period, as a loop of ``update`` and ``score`` would."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from signedspark.engines.grouping import rows_by_key
from signedspark.engines.protocol import Engine
from signedspark.graph.arrays import Array
from signedspark.model.events.as_of import histories_as_of
from signedspark.model.events.counters import WIDTH, add_to
from signedspark.model.events.history import HISTORY, StoredHistories, seen_ends
from signedspark.model.events.log import both_ways
from signedspark.model.fitting.cross_fitting import context_arrays, rows_of
from signedspark.model.metrics import log_loss
from signedspark.model.model import Model
from signedspark.model.node_table import Ends
from signedspark.model.predictor import SCORES
from signedspark.model.propagation.program import slices_of
from signedspark.tables.buffers import from_arrays, from_mask, from_numpy, to_arrays, to_numpy
from signedspark.tables.context import TIME
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.ids import encode, id_table

_EVENTS_AT_ONCE = 200_000
_TOO_MANY = "a backtest scores its test events on the driver; raise --train-share"


def period_starts(times: Array, period: float) -> Array:
    """Periods are counted from time 0. With a period of 0, each distinct time is its own."""
    return np.floor(times / period) * period if period else times


def backtest(engine: Engine, model: Model, events: Frame, period: float) -> Frame:
    """Add the scores to some events, each as of the start of its period.

    Rather than update the model for each period, it adds the counters of the earlier of these
    events to those that the model holds, which comes to the same.
    """
    history, table = model.predictor.history, events.collect(_TOO_MANY)
    assert history is not None
    assert model.edges is not None
    table = table.sort_by([(name, "ascending") for name in (TIME, "src", "dst", "weight")])
    settings, parts = (history.half_lives, model.directed), []
    for some in slices_of(len(table), _EVENTS_AT_ONCE):
        asked, earlier = table[some], ArrowFrame(table[: some.stop])
        ids, src, dst = encode(asked["src"], asked["dst"])
        nodes, context = rows_of([model.nodes], id_table(ids)), context_arrays(asked)
        stored = model.edges.lookup(both_ways(asked.select(["src", "dst"])))
        known = StoredHistories(nodes, stored.filter(stored["src"].is_valid())).of(src, dst)
        starts = period_starts(context[TIME], period)
        new = histories_as_of(engine, earlier, asked, starts, *settings).reshape(-1, WIDTH)
        add_to(known.reshape(-1, WIDTH), np.arange(len(new)), new, history.half_lives)

        pairs = Ends(
            src, dst, np.full(len(src), model.directed, np.int8), np.zeros(len(src), np.int8)
        )
        prepared = model.predictor.prepare(nodes)
        scores = model.predictor.predict(prepared, pairs, context | {HISTORY: known})
        columns = [*asked.columns, *map(from_numpy, scores), *map(from_mask, seen_ends(known))]
        parts.append(pa.table(columns, [*asked.column_names, *SCORES.names]))
    return ArrowFrame(pa.concat_tables(parts))


def by_period(predictions: pa.Table, period: float, base_rate: float) -> pa.Table:
    """For each period that has events: its start, its counts, and the mean log losses in it."""
    starts, index = np.unique(
        period_starts(to_numpy(predictions[TIME]), period), return_inverse=True
    )
    truth, sign, p_positive = (
        to_numpy(predictions[it]) for it in ("true_sign", "sign", "p_positive")
    )
    flags = {"events": truth != 0, "negative": truth < 0, "mistakes": sign != truth}
    columns = {TIME: starts} | {
        name: np.bincount(index[it], minlength=len(starts)) for name, it in flags.items()
    }
    for name, chance in (("log_loss", p_positive), ("constant_log_loss", base_rate)):
        loss = log_loss(np.where(truth > 0, chance, 1 - chance))
        columns[name] = np.bincount(index, loss) / columns["events"]
    return from_arrays(columns)


def pooled_periods(periods: pa.Table, most: int) -> list[dict[str, float]]:
    """The table of :func:`by_period` in at most so many runs, each of about as many events."""
    columns = to_arrays(periods)
    events = columns["events"]
    run = (np.cumsum(events) - events) * most // events.sum()
    return [
        {TIME: float(columns[TIME][rows[0]]), "events": int(events[rows].sum())}
        | {
            it: float(np.average(columns[it][rows], weights=events[rows]))
            for it in ("log_loss", "constant_log_loss")
        }
        for rows in rows_by_key(run).values()
    ]
