"""Generated networks of the kinds that one set of defaults must serve."""

from collections import namedtuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Graph, pair_keys, sign_at
from signedspark.model.classifier.classifier import pair_chances
from signedspark.model.features.union import Lens, Portraits
from signedspark.model.fitting.folds import Fold
from signedspark.model.fitting.training import Teacher
from signedspark.model.propagation.in_memory import Whole
from signedspark.model.propagation.labels import GraphStats, Labels
from signedspark.scoring.features import Ends

Pooling = namedtuple("Pooling", "signals combiner stats")


def undirected(graph, sign):
    return Labels(graph, sign, np.zeros(len(sign), np.int8))


def trust(nodes=400, edges=6000, seed=0, replies=0.3):
    """Directed ratings: givers vary in generosity, receivers in standing; some reply in kind."""
    random = np.random.default_rng(seed)
    ends = np.unique(np.sort(random.integers(0, nodes, (edges, 2)), axis=1), axis=0)
    ends = random.permuted(ends[ends[:, 0] != ends[:, 1]], axis=1)
    generosity, standing = random.normal(0, 1.5, (2, nodes))
    chance = 1 / (1 + np.exp(-(1.5 + generosity[ends[:, 0]] + standing[ends[:, 1]])))
    sign = np.where(random.random(len(ends)) < chance, 1, -1)
    replied = random.random(len(ends)) < replies
    ends, sign = np.vstack([ends, ends[replied, ::-1]]), np.append(sign, sign[replied])
    order = np.lexsort(ends.T[::-1])
    src, dst = (ends[order, end].astype(np.int32) for end in (0, 1))
    return Labels(Graph(nodes, src, dst), sign[order].astype(np.int8), np.ones(len(src), np.int8))


def census_of(labels):
    return GraphStats(labels.graph.nodes, len(labels.sign), int((labels.sign > 0).sum()))


def ends_of(test, train):
    """The test edges as pairs to score, with the reverse labels that training holds."""
    known = pair_keys(*train.graph[1:])
    reverse = sign_at(known, train.sign, pair_keys(test.graph.dst, test.graph.src))
    return Ends(test.graph.src, test.graph.dst, test.direction, reverse)


def score_nodes(signals, combiner, pairs):
    return pair_chances(combiner, Lens(signals.axis_signs), Portraits(signals.table), pairs, {})


def exercises_of(folds):
    return [Fold(it.pairs, it.sign, {}, it.signals, pa.table({})) for it in folds]


def examples_of(folds):
    return Teacher().examples(exercises_of(folds))[0]


def combiner_of(folds, stats, **settings):
    return Teacher(**settings).teach(exercises_of(folds), stats).combiner


def fit_pooled(labels, seed=0, **settings):
    """The signals of every model and their combiner, with no facet."""
    stats = census_of(labels)
    folds, rest = Whole.of(labels, stats, seed).fit()
    return Pooling(rest(), combiner_of(folds, stats, seed=seed, **settings), stats)


def held_out(labels, share=0.5, **settings):
    """Fit to a random share. Returns the model, and the true signs and chances of the rest."""
    trains = np.random.default_rng(0).random(len(labels.sign)) < share
    train, test = labels.take(trains), labels.take(~trains)
    fitted = fit_pooled(train, **settings)
    return fitted, test.sign, score_nodes(fitted.signals, fitted.combiner, ends_of(test, train))
