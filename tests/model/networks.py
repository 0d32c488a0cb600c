"""Generated networks of the kinds that one set of defaults must serve."""

import numpy as np
import pyarrow as pa

from signedspark.engines.local.engine import LocalEngine
from signedspark.graph.arrays import Graph
from signedspark.model.config import FitConfig
from signedspark.model.features.direction import Direction
from signedspark.model.features.embedding import Embedding
from signedspark.model.features.feature import TrainingData
from signedspark.model.features.reputation import Reputation
from signedspark.model.features.sides import Sides
from signedspark.model.features.union import FeatureUnion
from signedspark.model.fitting.examples import make_examples
from signedspark.model.fitting.fit import fit_pooled
from signedspark.model.node_table import NodeTable
from signedspark.model.propagation.labels import GraphStats, Labels
from signedspark.model.propagation.program import signal_names
from signedspark.tables.frame import ArrowFrame

ENGINE, PROGRAMS = LocalEngine(), [Reputation(), Sides(), Embedding()]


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


def stats_of(labels):
    return GraphStats(labels.graph.nodes, len(labels.sign), int((labels.sign > 0).sum()))


def frame_of(labels):
    ends = {"src": np.int64(labels.graph.src), "dst": np.int64(labels.graph.dst)}
    return ArrowFrame(pa.table(ends | {"sign": labels.sign, "direction": labels.direction}))


def model_of(labels, **settings):
    data = TrainingData(ENGINE, FitConfig(**settings), frame_of(labels))
    return fit_pooled(data, directed=bool(labels.direction.any())).model


def scored(model, src, dst, direction):
    """The ``sign`` and ``p_positive`` of some pairs."""
    pairs = pa.table({"src": np.int64(src), "dst": np.int64(dst), "way": np.int8(direction)})
    found = model.predict_proba(ENGINE, ArrowFrame(pairs), "way").collect()
    return found["sign"].to_numpy(), found["p_positive"].to_numpy()


def held_out(labels, share=0.5, **settings):
    """Fit to a random share. Returns the model, and the true signs and the scores of the rest."""
    trains = np.random.default_rng(0).random(len(labels.sign)) < share
    train, test = labels.take(trains), labels.take(~trains)
    model = model_of(train, **settings)
    return model, test.sign, *scored(model, *test.graph[1:], test.direction)


def examples_of(propagation):
    """The classifier's examples, and their columns by name."""
    features = [*propagation.programs, Direction()]
    examples = make_examples(features, propagation.folds, dropout=False, seed=0)[0]
    names = FeatureUnion.of(features, propagation.programs).columns
    return examples, dict(zip(names, examples.features.T, strict=True))


def vectors_of(propagation):
    """Each entry of the main vector by name, with a value for each node number."""
    frame, programs = propagation.finish()
    table, names = frame.collect(), signal_names(programs)
    values = np.zeros((len(names), table["id"].to_numpy().max() + 1))
    rows = np.arange(len(table))
    values[:, table["id"]] = NodeTable(table, names).all_signals.of_nodes(rows)
    return dict(zip(names, values, strict=True))
