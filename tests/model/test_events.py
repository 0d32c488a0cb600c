"""Histories of events against a literal reading: filter the log, and add up."""

import numpy as np
import pyarrow as pa
import pytest

from signedspark.engines.choice import EngineSettings, choose_engine
from signedspark.model.events import as_of
from signedspark.model.events.counters import WIDTH
from signedspark.model.events.history import (
    LOG,
    NodeHistories,
    PairHistories,
    StoredHistories,
    whole_log,
)
from signedspark.model.events.log import both_ways
from signedspark.tables.context import TIME
from signedspark.tables.frame import ArrowFrame
from tests.logs import moody_log

HALF_LIVES = (0.5, 3.0, 20.0, 100.0)


def events_of(seed, text=False):
    log = moody_log(300, 9, 30, seed).sample(frac=1, random_state=seed)
    ends = {end: [f"n{it}" if text else it for it in log[end]] for end in ("src", "dst")}
    return pa.table(ends | {"weight": 1.0 * log.rating.values, TIME: 1.0 * log.day.values})


def counter(events):
    if not events:
        return [0] * WIDTH
    times = np.array([it[TIME] for it in events])
    size = sum(np.log(1 + abs(it["weight"])) for it in events)
    decayed = [np.sum(0.5 ** ((times.max() - times) / it)) for it in HALF_LIVES]
    return [len(events), times.min(), times.max(), size, *decayed]


def literal_history(events, src, dst, before):
    parts = [{role: end} for end in (src, dst) for role in ("src", "dst")]
    parts += [{"src": src, "dst": dst}, {"src": dst, "dst": src}, {}]
    earlier = [it for it in events if it[TIME] < before]
    return [
        [
            counter(
                [it for it in earlier if part.items() <= it.items() and it["weight"] * sign > 0]
            )
            for sign in (1, -1)
        ]
        for part in parts
    ]


@pytest.fixture
def running(engine, tmp_path):
    """The engine, and a function that puts a table on it."""
    chosen = choose_engine(EngineSettings(**engine, scratch=tmp_path), [], "as its files", None)
    if engine["engine"] == "local":
        return chosen, ArrowFrame
    from signedspark.engines.spark.frame import SparkFrame

    return chosen, lambda it: SparkFrame.of(ArrowFrame(it), chosen.workspace)


@pytest.mark.parametrize(("directed", "text"), [(True, False), (False, True)])
def test_a_history_holds_the_strictly_earlier_events(running, directed, text, monkeypatch):
    monkeypatch.setattr(as_of, "_EVENTS_A_PARTITION", 100)
    (engine, frame), events = running, events_of(int(text), text)
    asked = events[:80]
    times = asked[TIME].to_numpy() - np.arange(80) % 3
    found = as_of.histories_as_of(engine, frame(events), asked, times, HALF_LIVES, directed)
    listed = (events if directed else both_ways(events)).to_pylist()
    expected = [
        literal_history(listed, it["src"], it["dst"], time)
        for it, time in zip(asked.to_pylist(), times, strict=True)
    ]
    assert found == pytest.approx(np.array(expected))


def test_stored_histories_hold_all_events_in_whatever_batches(running):
    (engine, frame), events = running, events_of(2)
    by_pair = PairHistories(HALF_LIVES, True)
    batches = [engine.aggregate_by_node(frame(it), by_pair) for it in (events[:99], events[99:])]
    pairs = engine.aggregate_by_node(engine.union(batches), by_pair)
    nodes = engine.aggregate_by_node(pairs, NodeHistories(HALF_LIVES))
    table = nodes.collect()
    ids = [*table["id"].to_pylist(), "unseen"]
    src, dst = np.mgrid[-1 : len(table), -1 : len(table)].reshape(2, -1)
    found = StoredHistories(table, pairs.collect()).of(src, dst)
    found[:, LOG] = whole_log(nodes, HALF_LIVES)
    listed = events.to_pylist()
    expected = [
        literal_history(listed, ids[one], ids[other], np.inf)
        for one, other in zip(src, dst, strict=True)
    ]
    assert found == pytest.approx(np.array(expected))
