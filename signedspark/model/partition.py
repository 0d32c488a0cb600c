"""The partition that one of the paper's batch learners found, as a model."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.algorithms.batch.partition import Partition, Places
from signedspark.graph.arrays import NONE, Array
from signedspark.model.features.feature import Context
from signedspark.model.model import Fitted, Model, stored_array
from signedspark.report.sections import ModelSection
from signedspark.scoring.features import Ends
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.pairs import Pairs


class PartitionPredictor(NamedTuple):
    """A :class:`signedspark.model.model.Rule` that reads ``cluster`` and ``component``."""

    sign: Array  # for each of the three cases of Places
    p_positive: Array

    @classmethod
    def of(cls, entries: dict[str, Any]) -> PartitionPredictor:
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

    def lay_out(self, nodes: pa.Table) -> Places:
        return Places.of(*(to_numpy(column, null=NONE) for column in nodes.columns[:2]))

    def predict(self, nodes: Places, pairs: Ends, context: Context) -> tuple[Array, Array]:
        case = nodes.case(pairs.src, pairs.dst)
        return self.sign[case], self.p_positive[case]


def partition_model(pairs: Pairs, partition: Partition) -> Fitted:
    """The model of a partition that was learned from these pairs.

    A pair's chance is the share of positive signs among the training pairs in the same case.
    """
    columns = [partition.cluster.astype(np.int32), partition.component.astype(np.int32)]
    case = Places(*columns).case(pairs.graph.src, pairs.graph.dst)
    edges, positive = (np.bincount(case, weight, 2) for weight in (None, pairs.sign > 0))
    edges, positive = np.append(edges, edges.sum()), np.append(positive, positive.sum())
    sign = partition.sign_by_case
    # One imagined pair that leans the rule's way gives a chance to a case that never arose.
    rule = PartitionPredictor(sign, (positive + 0.5 + sign / 4) / (edges + 1))

    nodes = pa.table([pairs.ids, *map(from_numpy, columns)], ["id", "cluster", "component"])
    report: ModelSection = {
        "learner": partition.report["learner"],
        "labels": len(pairs.sign),
        "positive": int(positive[-1]),
        "negative": int(edges[-1] - positive[-1]),
        "fitted_on": "driver",
    }
    return Fitted(Model(rule, ArrowFrame(nodes)), report, _warnings(partition.report))


def _warnings(report: dict[str, Any]) -> list[str]:
    if report.get("converged", True):
        return []
    if report["learner"] == "lp":
        return [
            "The linear program stopped at its time limit, so its approximation guarantee does "
            "not hold; raise --time-limit."
        ]
    return ["An eigenvector did not settle, so the sides may be poor; try --learner clustering."]
