"""Fit the pooled model to a log of events, to predict those that come later.

An example is an event, described as a model in use would see it. The features of the graph, such as
sides and factions, date from the last fit, so they are computed at some earlier *cut* in time. The
history dates from the last update, so it is as of some *delay* before the event. Cuts and delays
are drawn at random, so the classifier learns how far to trust a state of any age. No event of the
same time or later can reach an example.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from signedspark.engines.grouping import rows_by_key
from signedspark.engines.protocol import Cleaning, Engine
from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.classifier.examples import FEWEST_LABELS
from signedspark.model.config import FitConfig
from signedspark.model.events.as_of import histories_as_of
from signedspark.model.events.history import HISTORY
from signedspark.model.events.log import EventLog
from signedspark.model.features.attributes import Attribute
from signedspark.model.features.feature import Feature, TrainingData
from signedspark.model.features.history import History
from signedspark.model.features.registry import features_for
from signedspark.model.fitting.cross_fitting import (
    context_arrays,
    fold_of,
    propagate,
    sample_by_sign,
    those_that_ran,
)
from signedspark.model.fitting.driver_memory import collect_labels
from signedspark.model.fitting.fit import fit_pooled
from signedspark.model.fitting.training import node_tables, train_model
from signedspark.model.model import Fitted
from signedspark.model.propagation.held_out import Fold
from signedspark.model.propagation.labels import GraphStats
from signedspark.progress import report_count, stage
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import TIME, carry_of
from signedspark.tables.frame import Frame
from signedspark.tables.ids import take_rows

_CUTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # as shares of the events
_EVENTS_FOR_CUTS, _FEWEST_CUTS = 2_700_000, 2  # a longer log gets only the last cuts
_RECENT_CUTS = 2  # an example's cut is one of the latest so many before it
_LEAST_LATER = 0.2
"""The share of the events that must have an earlier one, or there is too little to learn from."""
_EXAMPLES, _MOST_REPEATS = 150_000, 6  # each event of a short log is an example at several delays
_LEAST_DELAY, _MOST_DELAY = 1e-4, 3e-2  # as shares of the log's span; delays are log-uniform
_WITHOUT_DELAY, _NEVER_UPDATED, _WITHOUT_TIME = 0.2, 0.3, 0.07  # shares of the examples


def fit_on_events(
    engine: Engine, config: FitConfig, events: EventLog, node_table: Frame | None, directed: bool
) -> Fitted:
    """If nearly all events have the earliest time, it warns and trains on random folds."""
    cuts = _cuts(events)
    pairs = _pairs_of(engine, config, events.frame, directed, with_features=not len(cuts))
    data = TrainingData(engine, config, pairs, node_table)
    if not len(cuts):
        fitted = fit_pooled(data, directed)
        warning = (
            "Nearly all the events have one time, so the model cannot be trained forward in time, "
            "and cannot be updated; it is trained on random folds, as without --time."
        )
        return fitted._replace(warnings=[warning, *fitted.warnings])

    history, counts = History.for_log(events, directed), events.counts
    with stage("Fitting", total=len(cuts) + 2) as advance:
        report_count(counts["edges"], "event")
        features = features_for(data)
        propagation = propagate(data, features, k=0)
        features = [*those_that_ran(features, propagation), history]
        features.sort(key=lambda it: isinstance(it, Attribute))
        stats = GraphStats(propagation.stats.nodes, counts["edges"], counts["positive"])
        later, key = events.frame.where(TIME, ">=", cuts[0]), stream_key(config.seed, "examples")
        drawn, bias = sample_by_sign(later, "weight", stats, _EXAMPLES, key)
        examples, cut_of, context = _with_delays(data, events, history, cuts, drawn)
        advance()
        folds = []
        for cut, rows in rows_by_key(cut_of).items():
            earlier = events.frame.where(TIME, "<", cuts[cut])
            past = replace(data, labels=_pairs_of(engine, config, earlier, directed))
            own = {name: column[rows] for name, column in context.items()}
            fold = _fold(past, features, take_rows(examples, rows), directed)
            folds.append(fold._replace(context=own, bias=bias))
            advance()
        model, report, warnings = train_model(
            data, features, propagation._replace(stats=stats), folds
        )
        model = model._replace(directed=directed).update(engine, events)
        advance()
    report["trained_until"] = report["updated_until"] = events.last
    report["events"] = counts["edges"]
    return Fitted(model, report, warnings)


def _cuts(events: EventLog) -> Array:
    """Rising times, each with an event before it. There are none if too few events follow."""
    times = events.times
    if np.mean(times > events.first) < _LEAST_LATER:
        return np.empty(0)
    shares = np.array(_CUTS[-max(_FEWEST_CUTS, _EVENTS_FOR_CUTS // events.counts["edges"]) :])
    second = np.searchsorted(times, events.first, "right")
    return np.unique(times[np.maximum((shares * len(times)).astype(int), second)])


def _pairs_of(
    engine: Engine, config: FitConfig, events: Frame, directed: bool, with_features: bool = False
) -> Frame:
    """The graph of some events, with the sign of each pair's sum, where a fit will want it."""
    carry = carry_of(it for it in events.columns if with_features and it != TIME)
    rule = Cleaning(known_only=True, directed=directed, carry=carry, nodes="ignored")
    graph = engine.clean(events, rule)
    pairs = graph.edges() if directed else graph.edges().zeroed("direction")
    return collect_labels(engine, pairs, graph.counts["edges"], config)


def _with_delays(
    data: TrainingData, events: EventLog, history: History, cuts: Array, drawn: pa.Table
) -> tuple[pa.Table, Array, dict[str, Array]]:
    """The events with their ``quantile`` in time, the index of each one's cut, and its context."""
    random = np.random.default_rng(stream_key(data.config.seed, "delays"))
    drawn = drawn.sort_by([(name, "ascending") for name in (TIME, *drawn.column_names)])
    repeats = int(np.clip(_EXAMPLES // len(drawn), 1, _MOST_REPEATS))
    repeats = repeats if len(drawn) >= FEWEST_LABELS else 1
    drawn = take_rows(drawn, np.repeat(np.arange(len(drawn)), repeats))

    context, count = context_arrays(drawn), len(drawn)
    time = context[TIME]
    cut = np.searchsorted(cuts, time, "right") - 1 - random.integers(0, _RECENT_CUTS, count)
    delay = history.span * np.exp(random.uniform(np.log(_LEAST_DELAY), np.log(_MOST_DELAY), count))
    use = random.random(count)
    delay[use < _WITHOUT_DELAY], delay[use > 1 - _NEVER_UPDATED] = 0, np.inf
    as_of = np.maximum(time - delay, cuts[cut.clip(0)])
    settings = history.half_lives, history.directed
    context[HISTORY] = histories_as_of(data.engine, events.frame, drawn, as_of, *settings)
    context[TIME] = np.where(random.random(count) < _WITHOUT_TIME, np.nan, time)
    quantile = np.searchsorted(events.times, time) / len(events.times)
    return drawn.append_column("quantile", from_numpy(quantile)), cut.clip(0), context


def _fold(past: TrainingData, features: list[Feature], events: pa.Table, directed: bool) -> Fold:
    """Some events, with the features of the graph that the ``past`` makes."""
    vectors, programs = propagate(past, features, k=0).finish()
    sign = np.sign(to_numpy(events["weight"])).astype(np.int8)
    fold = fold_of(events, sign, [vectors, *node_tables(past, features)], programs, directed)
    return fold._replace(quantile=to_numpy(events["quantile"]))
