"""The partition that one of the paper's batch learners found, as a model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.algorithms.batch.partition import Membership, Partition
from signedspark.graph.arrays import NONE, Array
from signedspark.model.features.feature import Context
from signedspark.model.model import Fitted, Model, ModelSection
from signedspark.model.node_table import Ends
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.pairs import Pairs


class PartitionPredictor(NamedTuple):
    """Predicts by whether two nodes are in one ``cluster``, in two, or in two ``component``s."""

    sign: Array  # for each of the three cases of Membership
    p_positive: Array

    @property
    def reads_reverse(self) -> bool:
        return False

    @property
    def history(self) -> None:
        return None

    @property
    def columns(self) -> Sequence[str]:
        return ["case"]

    @property
    def pair_columns(self) -> list[str]:
        return []

    def prepare(self, nodes: pa.Table) -> Membership:
        return Membership.of(*(to_numpy(column, null=NONE) for column in nodes.columns[1:3]))

    def transform(self, nodes: Membership, pairs: Ends, context: Context) -> Array:
        return nodes.case(pairs.src, pairs.dst).astype(np.float32)[:, None]

    def predict(self, nodes: Membership, pairs: Ends, context: Context) -> tuple[Array, Array]:
        case = nodes.case(pairs.src, pairs.dst)
        return self.sign[case], self.p_positive[case]


def partition_model(pairs: Pairs, partition: Partition) -> Fitted:
    """The model of a partition that was learned from these pairs.

    A pair's probability is the share of positive signs among the training pairs in the same case.
    """
    columns = [partition.cluster.astype(np.int32), partition.component.astype(np.int32)]
    case = Membership(*columns).case(pairs.graph.src, pairs.graph.dst)
    edges, positive = (np.bincount(case, weight, 2) for weight in (None, pairs.sign > 0))
    edges, positive = np.append(edges, edges.sum()), np.append(positive, positive.sum())
    sign = partition.sign_by_case
    # A prior of one pair, which favours the predicted sign, covers a case that never arose.
    predictor = PartitionPredictor(sign, (positive + 0.5 + sign / 4) / (edges + 1))

    nodes = pa.table([pairs.ids, *map(from_numpy, columns)], ["id", "cluster", "component"])
    report: ModelSection = {
        "learner": partition.report["learner"],
        "labels": len(pairs.sign),
        "positive": int(positive[-1]),
        "negative": int(edges[-1] - positive[-1]),
        "fitted_on": "driver",
    }
    return Fitted(Model(predictor, ArrowFrame(nodes)), report, _warnings(partition.report))


def _warnings(report: dict[str, Any]) -> list[str]:
    if report.get("converged", True):
        return []
    if report["learner"] == "lp":
        return [
            "The linear program stopped at its time limit, so its approximation guarantee does "
            "not hold; raise --time-limit."
        ]
    return ["An eigenvector did not settle, so the sides may be poor; try --learner clustering."]
