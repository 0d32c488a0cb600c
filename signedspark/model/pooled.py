"""The pooled model's rule: a lens on the rows of a pair's ends, and a combiner of what it shows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.model.classifier.classifier import Classifier, pair_chances
from signedspark.model.classifier.network import Network
from signedspark.model.classifier.trees import SPLITS, Trees
from signedspark.model.features import embedding
from signedspark.model.features.attributes import Attribute
from signedspark.model.features.feature import Context
from signedspark.model.features.neighbour_lists import Nearby, Triangles
from signedspark.model.features.shape import Traits
from signedspark.model.features.union import Lens, Portraits
from signedspark.model.model import stored_array
from signedspark.model.node_table import NodeTable
from signedspark.model.propagation import vectors as signals
from signedspark.scoring.facets.products import FactorProducts
from signedspark.scoring.features import Ends

_FACETS: dict[str, Any] = {
    "attribute": Attribute,
    "factors": FactorProducts,
    "nearby": Nearby,
    "traits": Traits,
    "triangles": Triangles,
}


class PooledPredictor(NamedTuple):
    """A :class:`signedspark.model.model.Rule` that reads ``signals``, and its facets' columns.

    A stored model names its signals, facets and features, and a release that adds a facet leaves
    the others as they are. So it changes no stored model's scores.
    """

    combiner: Classifier
    lens: Lens
    has_factors: bool = False

    @classmethod
    def of(cls, entries: dict[str, Any]) -> PooledPredictor:
        """Undo :meth:`entries`. Format 1 has no facets."""
        stored = entries.get("facets", [])
        _check_names([it["facet"] for it in stored], list(_FACETS), in_order=False)
        facets = tuple(_FACETS[it["facet"]](**it["settings"]) for it in stored)
        lens = Lens(stored_array(entries["axis_signs"], len(embedding.COLUMNS)), facets)
        has_factors = len(entries["signals"]) > len(signals.COLUMNS)
        _check_names(entries["signals"], signals.columns_of(has_factors))
        _check_names(entries["features"], list(lens.topics))

        network, trees, features = entries["network"], entries["trees"], len(lens.topics)
        units, count = len(network["bias"]), len(trees["leaf"])
        feature = stored_array(trees["feature"], count, SPLITS)
        if not units or not np.isin(feature, np.arange(features)).all():
            raise ValueError("it refers to a unit or a feature that does not exist")
        combiner = Classifier(
            entries["combiner"],
            Network(
                stored_array(network["weights"], features, units),
                *(stored_array(network[part], units) for part in ("bias", "output")),
            ),
            Trees(
                feature.astype(np.uint16),
                stored_array(trees["cut"], count, SPLITS),
                stored_array(trees["leaf"], count, SPLITS + 1),
            ),
            float(entries["threshold"]),
        )
        return cls(combiner, lens, has_factors)

    def entries(self) -> dict[str, Any]:
        kinds = {facet: name for name, facet in _FACETS.items()}
        facets: Sequence[Any] = self.lens.facets
        return {
            "rule": "pooled",
            "combiner": self.combiner.kind,
            "threshold": self.combiner.threshold,
            "signals": signals.columns_of(self.has_factors),
            "facets": [{"facet": kinds[type(it)], "settings": asdict(it)} for it in facets],
            "features": list(self.lens.topics),
            "axis_signs": self.lens.axis_signs,
            "network": self.combiner.network._asdict(),
            "trees": self.combiner.trees._asdict(),
        }

    @property
    def reads_reverse(self) -> bool:
        return self.combiner.reads_reverse

    @property
    def context(self) -> list[str]:
        return self.lens.context

    def lay_out(self, nodes: pa.Table) -> Portraits:
        width = len(signals.columns_of(self.has_factors))
        return portray(self.lens, NodeTable(nodes).rows("signals", width), nodes)

    def predict(self, nodes: Portraits, pairs: Ends, context: Context) -> tuple[Array, Array]:
        p_positive = pair_chances(self.combiner, self.lens, nodes, pairs, context)
        return self.combiner.signs(p_positive), p_positive


def portray(lens: Lens, table: Array, nodes: pa.Table) -> Portraits:
    """From the nodes' signals, and their other columns."""
    columns = NodeTable(nodes)
    return lens.lay_out(
        table, columns, columns.fingerprints(lens.columns) if lens.columns else None
    )


def _check_names(names: Sequence[str], known: Sequence[str], in_order: bool = True) -> None:
    if strange := [name for name in names if name not in known]:
        raise ValueError(f"it reads {strange[0]!r}, for which it may need a later release")
    if in_order and list(names) != list(known):
        raise ValueError("its signals or features are out of order, or some are missing")
