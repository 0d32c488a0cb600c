"""Labels with all that was known of their ends, and how they become the combiner's examples."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import NONE, Array
from signedspark.model.classifier.training import Examples
from signedspark.model.features.attributes import Attribute, Cases
from signedspark.model.features.feature import Facet
from signedspark.model.features.union import Lens
from signedspark.model.node_table import NodeTable
from signedspark.model.pooled import portray
from signedspark.model.propagation.vectors import Signals
from signedspark.scoring.features import Ends
from signedspark.tables.ids import take_rows

_FEWEST_PARTS = 5
_STRANGERS, _WITH_STRANGERS = 0.7, 3
"""To make up newcomers: the share of nodes that lose their labels, in one of so many examples."""


class Fold(NamedTuple):
    """Labels, and their ends as a view without those labels saw them."""

    pairs: Ends
    sign: Array
    context: dict[str, Array]
    signals: Signals
    nodes: pa.Table  # the facets' columns, with a row for each row of signals
    era: Array | None = None  # as in Examples

    def take(self, which: Array | slice) -> Fold:
        context = {name: column[which] for name, column in self.context.items()}
        era = None if self.era is None else self.era[which]
        return self._replace(
            pairs=self.pairs.take(which), sign=self.sign[which], context=context, era=era
        )

    def with_unseen_end(self) -> int:
        """How many of the labels have an end without signals."""
        is_seen = np.count_nonzero(self.signals.table.view(np.uint16), axis=1) > 0
        return int(np.count_nonzero(~(is_seen[self.pairs.src] & is_seen[self.pairs.dst])))

    def examples(self, facets: Sequence[Facet]) -> Examples:
        lens = Lens(self.signals.axis_signs, tuple(facets))
        nodes = portray(lens, self.signals.table, self.nodes)
        return Examples(lens.describe(nodes, self.pairs, self.context), self.sign, self.era)

    def cases(self, attribute: Attribute) -> Cases:
        src, dst, direction, _ = self.pairs
        if not attribute.of_nodes:
            value = self.context[attribute.column]
            return Cases(value, value, direction == 0, self.sign)
        value = NodeTable(self.nodes).numbers(attribute.column)
        giver, receiver = np.where(direction < 0, (dst, src), (src, dst))
        return Cases(value[giver], value[receiver], direction == 0, self.sign)

    def among_strangers(self, kept: list[str], random: np.random.Generator) -> Fold:
        """Some of the labels again, as if most nodes were new and had only these columns."""
        some, nodes = self.take(slice(None, None, _WITH_STRANGERS)), self.nodes
        is_new = random.random(len(self.signals.table)) < _STRANGERS
        blanked = take_rows(nodes, np.where(is_new, NONE, np.arange(len(is_new))))
        columns = {it: (nodes if it in kept else blanked)[it] for it in nodes.column_names}
        table = np.where(is_new[:, None], 0, self.signals.table).astype(self.signals.table.dtype)
        reverse = some.pairs.reverse * ~(is_new[some.pairs.src] | is_new[some.pairs.dst])
        return some._replace(
            pairs=some.pairs._replace(reverse=reverse),
            signals=self.signals._replace(table=table),
            nodes=pa.table(columns),
        )


def taught(attributes: Sequence[Attribute], exercises: Sequence[Fold]) -> list[Attribute]:
    """With the shares of positive signs in these exercises."""
    if not exercises:
        return list(attributes)
    return [
        it.taught(
            Cases(*map(np.concatenate, zip(*(own.cases(it) for own in exercises), strict=True)))
        )
        for it in attributes
    ]


def each_with_attributes(
    exercises: Sequence[Fold], attributes: Sequence[Attribute]
) -> Iterator[tuple[Fold, list[Attribute]]]:
    """No example is described by shares that count its own label, or a later one."""
    if attributes and exercises[0].era is None and len(exercises) < _FEWEST_PARTS:
        parts = [slice(first, None, _FEWEST_PARTS) for first in range(_FEWEST_PARTS)]
        exercises = [own.take(part) for own in exercises for part in parts]
    for own in exercises:
        others = [it for it in exercises if it is not own and attributes]
        if own.era is not None:
            others = [it.take(it.era < own.era.min()) for it in others if it.era is not None]
        yield own, taught(attributes, others)
