"""All that a new feature takes, besides its line in the registry."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from signedspark.model.features.feature import Feature, Group


@dataclass(frozen=True)
class Grudges(Feature):
    """How many negative labels the receiver has been given."""

    name, optional = "grudges", False

    @property
    def columns(self):
        return {"receiver_grudges": Group("grudges", "negative ratings that dst received")}

    @property
    def node_columns(self):
        return ("grudges",)

    def fit(self, data):
        return [data.by_node(self)]

    def partial(self, edges):
        return pa.table({"id": edges["dst"], "grudges": (edges["sign"].to_numpy() < 0) * 1.0})

    def merge(self, partials):
        sums = partials.group_by("id").aggregate([("grudges", "sum")])
        return pa.table({"id": sums["id"], "grudges": sums["grudges_sum"]})

    def prepare(self, nodes):
        return np.nan_to_num(nodes.numbers("grudges"))

    def transform(self, nodes, pairs, context):
        return nodes[None, pairs.dst]
