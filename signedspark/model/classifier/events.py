"""The classifier of a model of events: one part for a fresh history, and one for a stale one.

What happened in the last hours says much, and a flexible learner can use it. Months later only
each node's lasting habits count, and that learner would carry old bursts on. So each part is
trained on the examples of its own ages, and between those ages their log-odds are interpolated.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.model.classifier.classifier import Classifier, WhenStale
from signedspark.model.classifier.examples import Examples
from signedspark.model.classifier.network import linear, train_network
from signedspark.model.classifier.trees import Boosting, Trees, train_trees

_STALE_FROM, _STALE_BY = 0.01, 10.0
"""The stale part takes over from this age, as a share of the log's span, to ten times that."""
_AGE = "log_age"  # the logarithm of that share
_DRIFT = 0.9  # the stale part's log-odds shrink by this, since the base rate moves meanwhile
_MANY_EVENTS = 50_000  # with fewer, a split must gain more
_FEW_EVENTS = 5000  # up to here, the repeats of an event count for nothing


def train_for_events(
    examples: Examples, columns: Sequence[str], attributes: int, events: int, seed: int
) -> Classifier:
    """The last ``attributes`` of the ``columns`` are the user's."""
    built_in = np.arange(len(columns)) < len(columns) - attributes
    of_nodes = built_in & ["giver" in it or "receiver" in it for it in columns]
    of_log = built_in & [it.startswith("log_") for it in columns]

    age = examples.features[:, columns.index(_AGE)]
    # Where times are as coarse as years, even the freshest history is old.
    start, width = max(math.log(_STALE_FROM), float(np.quantile(age, 0.25))), math.log(_STALE_BY)
    fresh, stale = examples.take(age < start + width / 2), examples.take(age > start)
    if fresh.are_few or stale.are_few:
        return _when_fresh(examples, ~of_nodes, events, seed)

    caution = min(1.0, len(stale.sign) / 20_000)
    boosting = Boosting(
        num_iterations=50,
        feature_fraction=0.5,
        bagging_fraction=1.0,
        min_data_in_leaf=max(20, int(200 * caution)),
        min_gain_to_split=max(3, 40 * caution),
        lambda_l2=10,
    )
    trees = _forest(stale, ~of_log, boosting, 0.25, stream_key(seed, "stale"))
    share = linear((np.array(columns) == _AGE) / width, -start / width)
    classifier = _when_fresh(fresh, ~of_nodes, events, seed)
    return classifier._replace(stale=WhenStale(share, trees.scaled(_DRIFT)))


def _when_fresh(examples: Examples, of_pairs: Array, events: int, seed: int) -> Classifier:
    """The mean log-odds of a network, and of a flexible and a cautious forest.

    Signs come in bursts, so examples say less than their number suggests. And a node's features in
    the graph barely change from one of its events to the next, so they let a learner memorise it.
    Only the cautious forest reads those; the others keep to the columns ``of_pairs``.
    """
    count, distinct = len(examples.sign), min(events, len(examples.sign))
    repeats = count / distinct
    gain = repeats * float(np.clip(_MANY_EVENTS / distinct, 3, 15))  # chance alone gains about 10
    both = Boosting(min_data_in_leaf=int(25 * repeats), lambda_l2=20)
    flexible = both._replace(num_iterations=120, feature_fraction=0.15, min_gain_to_split=gain)
    cautious = both._replace(num_iterations=50, min_gain_to_split=20 * repeats)

    with ThreadPoolExecutor(1) as beside:
        first = beside.submit(_forest, examples, of_pairs, flexible, 0.5, stream_key(seed, "trees"))
        own, random = (
            examples.features[:, of_pairs],
            np.random.default_rng(stream_key(seed, "network")),
        )
        size = min(count, distinct * max(1, distinct / _FEW_EVENTS))
        network = train_network(own, examples.sign > 0, random, correlated=own.shape[1], size=size)
        second = _forest(
            examples, np.ones_like(of_pairs), cautious, 0.15, stream_key(seed, "cautious")
        )
    weights = np.zeros((len(of_pairs), len(network.bias)), np.float32)
    weights[of_pairs] = network.weights
    trees = Trees(*map(np.concatenate, zip(first.result(), second, strict=True)))
    return Classifier("forward", network._replace(weights=weights), trees).scaled(0.5, 0.25)


def _forest(
    examples: Examples, mask: Array, boosting: Boosting, half_life: float, key: int
) -> Trees:
    """Trees on some columns. Older examples weigh less, by a ``half_life`` in shares of the log."""
    assert examples.quantile is not None
    weight = 0.5 ** ((1 - examples.quantile) / half_life)
    features = examples.features if mask.all() else examples.features[:, mask]
    trees = train_trees(features, examples.sign > 0, boosting, key, weight / weight.mean())
    return trees._replace(feature=np.flatnonzero(mask).astype(trees.feature.dtype)[trees.feature])
