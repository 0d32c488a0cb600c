"""The partition that one of the paper's batch learners found, as a model."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.batch.partition import Partition
from signedspark.graph.arrays import NONE, Array
from signedspark.models.model import Fitted, Model, stored_array
from signedspark.report.sections import ModelSection
from signedspark.scoring.facets.facet import Context
from signedspark.scoring.features import Ends
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.pairs import Pairs


class PartitionRule(NamedTuple):
    """A :class:`signedspark.models.model.Rule` that reads ``cluster`` and ``component``."""

    sign: Array  # by case: different clusters, the same cluster, no path of labels between them
    p_positive: Array

    @classmethod
    def of(cls, entries: dict[str, Any]) -> PartitionRule:
        """Undo :meth:`entries`."""
        sign = stored_array(entries["sign"], 3, dtype=np.int8)
        return cls(sign, stored_array(entries["p_positive"], 3, dtype=np.float64))

    def entries(self) -> dict[str, Any]:
        return {"rule": "partition", **self._asdict()}

    @property
    def reads_reverse(self) -> bool:
        return False

    @property
    def context(self) -> list[str]:
        return []

    def lay_out(self, nodes: pa.Table) -> Array:
        """With a last row for an unseen node, which is the one that NONE indexes."""
        return np.stack([np.append(to_numpy(column, null=NONE), NONE) for column in nodes], 1)

    def predict(self, nodes: Array, pairs: Ends, context: Context) -> tuple[Array, Array]:
        case = _case(list(nodes[pairs.src].T), list(nodes[pairs.dst].T))
        return self.sign[case], self.p_positive[case]


def partition_model(pairs: Pairs, partition: Partition) -> Fitted:
    """The model of a partition that was learned from these pairs.

    A pair's chance is the share of positive signs among the training pairs in the same case.
    """
    columns = [partition.cluster.astype(np.int32), partition.component.astype(np.int32)]
    case = _case(*([column[end] for column in columns] for end in pairs.graph[1:]))
    edges, positive = (np.bincount(case, weight, 2) for weight in (None, pairs.sign > 0))
    edges, positive = np.append(edges, edges.sum()), np.append(positive, positive.sum())
    sign = np.array([-1, 1, partition.default_sign], np.int8)
    # One imagined pair that leans the rule's way gives a chance to a case that never arose.
    rule = PartitionRule(sign, (positive + 0.5 + sign / 4) / (edges + 1))

    nodes = pa.table([pairs.ids, *map(from_numpy, columns)], ["id", "cluster", "component"])
    report: ModelSection = {
        "learner": partition.report["learner"],
        "labels": len(pairs.sign),
        "positive": int(positive[-1]),
        "negative": int(edges[-1] - positive[-1]),
        "fitted_on": "driver",
    }
    return Fitted(Model(rule, ArrowFrame(nodes)), report, _warnings(partition.report))


def _case(src: list[Array], dst: list[Array]) -> Array:
    """The case of each pair, from its ends' cluster and component, which are -1 if unseen."""
    connected = (src[1] == dst[1]) & (src[1] >= 0)
    return np.where(connected, src[0] == dst[0], 2)


def _warnings(report: dict[str, Any]) -> list[str]:
    if report.get("converged", True):
        return []
    if report["learner"] == "lp":
        return [
            "The linear program stopped at its time limit, so its approximation guarantee does "
            "not hold; raise --time-limit."
        ]
    return ["An eigenvector did not settle, so the sides may be poor; try --learner clustering."]
