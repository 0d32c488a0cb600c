"""The interface of a feature, and the data that it is fitted to."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np

from signedspark.engines.protocol import Engine, NodeAggregation
from signedspark.graph.arrays import Array
from signedspark.model.config import FitConfig
from signedspark.model.node_table import Ends, NodeTable, Vectors
from signedspark.model.propagation.labels import GraphStats, base_rate_of
from signedspark.tables.frame import Frame, sorted_times

Context: TypeAlias = Mapping[str, Array]
"""The pairs' own time and attributes, by column, with NaN for what is missing; and their
histories, if the model follows a log."""


class Group(NamedTuple):
    """Columns whose importance is measured and reported together."""

    name: str  # as in ``report.json``
    title: str  # as a user reads it


@dataclass(frozen=True)
class TrainingData:
    """What a fit learns from."""

    engine: Engine
    config: FitConfig
    labels: Frame  # src, dst, sign, direction, and any time and attributes
    node_table: Frame | None = None  # id, and the user's attributes
    graph: KnownGraph | None = None  # if the pairs to score are the unlabelled edges of a graph
    _aggregated: dict[NodeAggregation, Frame] = field(default_factory=dict, init=False)

    @property
    def is_frugal(self) -> bool:
        """Whether to do without the features that add least for their cost."""
        return self.config.quick or GraphStats(0, self.labels.count(), 0).is_large

    @cached_property
    def base_rate(self) -> float:
        """The share of positive labels, which is never quite 0 or 1."""
        tally = self.labels.tally("sign")
        positive = int(tally["count"][tally["sign"] > 0].sum())
        return base_rate_of(self.labels.count(), positive)

    @cached_property
    def times(self) -> Array:
        """The labels' times, rising; if they are many, a sample of them."""
        return sorted_times(self.labels)

    def by_node(self, aggregation: NodeAggregation) -> Frame:
        """Aggregate the labels. Features that ask for an equal aggregation share the result."""
        if aggregation not in self._aggregated:
            self._aggregated[aggregation] = self.engine.aggregate_by_node(self.labels, aggregation)
        return self._aggregated[aggregation]


@dataclass(frozen=True)
class KnownGraph:
    """All the edges of a graph, labelled or not, without their signs. It may serve many fits."""

    engine: Engine
    edges: Frame  # src, dst, direction, and any time
    _aggregated: dict[NodeAggregation, Frame] = field(default_factory=dict, init=False)

    def by_node(self, aggregation: NodeAggregation) -> Frame:
        """Aggregate the edges, once for all fits."""
        if aggregation not in self._aggregated:
            nodes = self.engine.aggregate_by_node(self.edges, aggregation)
            self._aggregated[aggregation] = self.engine.join_nodes([nodes])
        return self._aggregated[aggregation]


@dataclass(frozen=True)
class Feature(ABC):
    """Some numbers that describe a pair. A subclass is a frozen dataclass, whose fields are stored.

    :meth:`fit` computes columns for the nodes, which the model keeps, and :meth:`transform` turns
    the rows of a pair's two ends into the classifier's input. A feature that needs several rounds
    over the graph is also a :class:`VertexProgram`, and then needs no :meth:`fit`. The one that
    can follow a log, ``History``, has ``update`` in its place.
    """

    name: ClassVar[str]
    """As it is stored in ``model.json``."""
    optional: ClassVar[bool] = True
    """Whether a model drops it if the classifier makes no use of it."""
    cross_fitted: ClassVar[bool] = True
    """Whether :meth:`fit` is run again without each fold, so that no example sees its own label.

    A feature that reads no sign, or leaves out a pair's own label by itself, can spare that.
    """

    @classmethod
    def for_fit(cls, data: TrainingData) -> Sequence[Feature]:
        """The instances that this fit should have: usually one, or none if it does not apply."""
        return [cls()]

    @property
    @abstractmethod
    def columns(self) -> dict[str, Group]:
        """The name and the group of each number that :meth:`transform` gives."""

    @property
    def node_columns(self) -> tuple[str, ...]:
        """The columns of the nodes that it reads, besides their main vector."""
        return ()

    @property
    def pair_columns(self) -> tuple[str, ...]:
        """The columns of the pairs' own :data:`Context` that it reads."""
        return ()

    def fit(self, data: TrainingData) -> list[Frame]:
        """Tables of ``id`` and :attr:`node_columns`."""
        return []

    @abstractmethod
    def prepare(self, nodes: NodeTable) -> Any:
        """The arrays in which :meth:`transform` looks these nodes up."""

    @abstractmethod
    def transform(self, nodes: Any, pairs: Ends, context: Context) -> Array:
        """A matrix with a row for each of :attr:`columns`, and a column for each pair.

        ``src`` is the giver. A pair's numbers must not depend on the other pairs, and should be
        the same bits on every machine, so they avoid the maths library.
        """


@dataclass(frozen=True)
class NodeVector(Feature):
    """A feature that is one vector for each node, of which the classifier sees both ends'."""

    entries: ClassVar[Sequence[str]]
    group: ClassVar[Group]

    @property
    def columns(self) -> dict[str, Group]:
        return dict.fromkeys(of_both_ends(*self.entries), self.group)

    @property
    def node_columns(self) -> tuple[str, ...]:
        return (self.name,)

    def prepare(self, nodes: NodeTable) -> Vectors:
        return nodes.vectors(self.name, len(self.entries))

    def transform(self, nodes: Vectors, pairs: Ends, context: Context) -> Array:
        return np.vstack([nodes.of_nodes(pairs.src), nodes.of_nodes(pairs.dst)])


def rough_log(values: Array) -> Array:
    """The logarithm to base 2, interpolated between powers of 2 without the maths library.

    >>> rough_log(np.array([1.0, 3.0, 4.0])).tolist()
    [0.0, 1.5, 2.0]
    """
    fraction, exponent = np.frexp(values)
    return 2 * fraction - 2 + exponent.astype(values.dtype)


def of_both_ends(*names: str) -> list[str]:
    return [f"{end}_{name}" for end in ("giver", "receiver") for name in names]
