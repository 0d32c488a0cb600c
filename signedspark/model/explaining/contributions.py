"""A predictor's log-odds as a base, and a contribution from each group of features."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol, cast

import numpy as np
import pyarrow as pa

from signedspark.algorithms.batch.partition import UNCONNECTED
from signedspark.graph.arrays import NONE, Array
from signedspark.model.classifier.contributions import Attribution, Background
from signedspark.model.classifier.examples import Examples
from signedspark.model.events.counters import WIDTH
from signedspark.model.events.history import HISTORY, PARTS
from signedspark.model.explaining.groups import CLUSTERS, Topic, topic_of
from signedspark.model.features.feature import Context
from signedspark.model.features.history import History, swaps_ends
from signedspark.model.features.union import NodeFeatures, giver_first
from signedspark.model.node_table import Ends
from signedspark.model.partition import PartitionPredictor
from signedspark.model.pooled import PAIRS_AT_ONCE, PooledPredictor
from signedspark.model.predictor import Predictor
from signedspark.model.propagation.program import slices_of

_SUM, _TERMS = "reputation", ("giver_generosity", "receiver_standing")
"""One column is the sum of two others, of which each belongs to one end."""
QUOTED = ("same_side", "triangles_balance", "triangles_friends", "case")
"""The features that reasons put into words."""


class Explained(NamedTuple):
    """Some pairs' predictions, and what they are made of."""

    sign: Array
    p_positive: Array
    contributions: Array  # a row for each topic
    quoted: dict[str, Array]


class Contributions(Protocol):
    base: float
    topics: list[Topic]

    def of(self, nodes: Any, pairs: Ends, context: Context) -> Explained: ...


def contributions_of(predictor: Predictor, directed: bool, no_nodes: pa.Table) -> Contributions:
    """``no_nodes`` is the model's table of nodes without its rows."""
    if isinstance(predictor, PooledPredictor):
        return _OfClassifier(predictor, directed, no_nodes)
    return _OfPartition(cast(PartitionPredictor, predictor))


class _OfPartition:
    """Its base is the log-odds of two nodes that no label connects."""

    def __init__(self, predictor: PartitionPredictor) -> None:
        self._predictor, chance = predictor, predictor.p_positive
        self._log_odds = np.log(chance / (1 - chance))
        self.base, self.topics = float(self._log_odds[UNCONNECTED]), [Topic("", CLUSTERS)]

    def of(self, nodes: Any, pairs: Ends, context: Context) -> Explained:
        case = nodes.case(pairs.src, pairs.dst)
        scores = self._predictor.predict(nodes, pairs, context)
        return Explained(*scores, self._log_odds[None, case] - self.base, {"case": case})


class _OfClassifier:
    """Columns are summed by topic, and apart for the history, which orders the ends by itself."""

    def __init__(self, predictor: PooledPredictor, directed: bool, no_nodes: pa.Table) -> None:
        self._predictor, self._directed, columns = predictor, directed, predictor.columns
        owner = {name: it for it in predictor.union.features for name in it.columns}
        keys: list[tuple[Topic, bool] | None] = [
            (topic_of(owner[name], name, directed), isinstance(owner[name], History))
            for name in columns
        ]
        self._terms = [columns.index(name) for name in _TERMS]
        keys[columns.index(_SUM)] = None
        # A column that is never read adds 0, so it can go anywhere.
        is_read = [at in self._terms or predictor.classifier.reads([at]) for at in range(len(keys))]
        self._sums = list(
            dict.fromkeys(it for it, read in zip(keys, is_read, strict=True) if it and read)
        )
        place = {key: at for at, key in enumerate(self._sums)}
        self._sum_of = np.array([place.get(key, len(place)) if key else len(place) for key in keys])

        own = [topic for topic, _ in self._sums]
        own += [] if directed else [topic.mirrored() for topic in own]
        self.topics = sorted(set(own), key=lambda it: (("src", "dst", "").index(it.end), it.name))
        self._background = predictor.background or self._of_unseen_pair(no_nodes)
        self._attribution = Attribution(
            predictor.classifier, self._background, self._sum_of, len(place) + 1
        )
        self.base = self._attribution.base

    def of(self, nodes: NodeFeatures, pairs: Ends, context: Context) -> Explained:
        predictor, count = self._predictor, len(pairs.src)
        p_positive, sums = np.empty(count), np.empty((len(self._sums), count), np.float32)
        quoted = {it: np.empty(count, np.float32) for it in QUOTED if it in predictor.columns}
        for some in slices_of(count, PAIRS_AT_ONCE):
            own = {name: column[some] for name, column in context.items()}
            features = predictor.transform(nodes, pairs.take(some), own)
            p_positive[some] = predictor.classifier.predict_proba(features)
            sums[:, some] = self._shared_out(self._attribution(features), features)
            for name, column in quoted.items():
                column[some] = features[:, predictor.columns.index(name)]
        by_topic = self._by_topic(sums, nodes, pairs, context)
        return Explained(predictor.classifier.signs(p_positive), p_positive, by_topic, quoted)

    def _shared_out(self, sums: Array, features: Array) -> Array:
        """The last sum goes to the ends whose terms moved it, in proportion to how far."""
        moved = features.T[self._terms] - self._background.means[self._terms, None]
        moved = np.maximum(moved * np.sign(moved.sum(axis=0)), 1e-9)
        for term, share in zip(self._terms, moved / moved.sum(axis=0), strict=True):
            sums[self._sum_of[term]] += share * sums[-1]
        return sums[:-1]

    def _by_topic(self, sums: Array, nodes: NodeFeatures, pairs: Ends, context: Context) -> Array:
        """Without a direction, the classifier may have seen a pair the other way round."""
        by_topic = np.zeros((len(self.topics), len(pairs.src)))
        if self._directed:
            for (topic, _), values in zip(self._sums, sums, strict=True):
                by_topic[self.topics.index(topic)] += values
            return by_topic
        swapped = {False: giver_first(nodes, pairs).src != pairs.src}
        if HISTORY in context:
            swapped[True] = swaps_ends(context[HISTORY])
        for (topic, of_history), values in zip(self._sums, sums, strict=True):
            by_topic[self.topics.index(topic)] += values * ~swapped[of_history]
            by_topic[self.topics.index(topic.mirrored())] += values * swapped[of_history]
        return by_topic

    def _of_unseen_pair(self, no_nodes: pa.Table) -> Background:
        """A model that keeps nothing of its examples compares with two nodes it has not seen."""
        predictor, unseen = self._predictor, np.full(1, NONE)
        pair = Ends(unseen, unseen, np.full(1, self._directed, np.int8), np.zeros(1, np.int8))
        context = dict.fromkeys(predictor.pair_columns, np.full(1, np.nan))
        context[HISTORY] = np.zeros((1, len(PARTS), 2, WIDTH))
        features = predictor.transform(predictor.prepare(no_nodes), pair, context)
        every_column = np.ones(len(predictor.columns), np.bool_)
        return Background.of(predictor.classifier, Examples(features, np.ones(1)), every_column)
