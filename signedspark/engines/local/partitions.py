"""Fit one of the paper's batch learners, and hold its partition as a model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from signedspark.batch.partition import Partition
from signedspark.engines.models import Fitted, Model, PartitionRule, partition_case
from signedspark.tables.buffers import from_numpy
from signedspark.tables.pairs import Pairs


def partition_model(pairs: Pairs, partition: Partition) -> Fitted:
    """The model of a partition that was learned from these pairs.

    A pair's chance is the share of positive signs among the training pairs in the same case.
    """
    columns = [partition.cluster.astype(np.int32), partition.component.astype(np.int32)]
    case = partition_case(*([column[end] for column in columns] for end in pairs.graph[1:]))
    edges, positive = (np.bincount(case, weight, 2) for weight in (None, pairs.sign > 0))
    edges, positive = np.append(edges, edges.sum()), np.append(positive, positive.sum())
    sign = np.array([-1, 1, partition.default_sign], np.int8)
    # One imagined pair that leans the rule's way gives a chance to a case that never arose.
    rule = PartitionRule(sign, (positive + 0.5 + sign / 4) / (edges + 1))

    nodes = pa.table([pairs.ids, *map(from_numpy, columns)], ["id", "cluster", "component"])
    report: dict[str, Any] = {
        "learner": partition.report["learner"],
        "labels": len(pairs.sign),
        "positive": int(positive[-1]),
        "negative": int(edges[-1] - positive[-1]),
        "fitted_on": "driver",
    }
    return Fitted(Model(rule, False, nodes), report, _warnings(partition.report))


def _warnings(report: dict[str, Any]) -> list[str]:
    if report.get("converged", True):
        return []
    if report["learner"] == "lp":
        return [
            "The linear program stopped at its time limit, so its approximation guarantee does "
            "not hold; raise --time-limit."
        ]
    return ["An eigenvector did not settle, so the sides may be poor; try --learner clustering."]
