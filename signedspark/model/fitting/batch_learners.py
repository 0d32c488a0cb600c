"""The paper's batch learners, on the driver. Importing this loads SciPy."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from signedspark.algorithms.batch.learners import fit_partition, held_out_risk
from signedspark.algorithms.batch.risk import risk_bound
from signedspark.graph.arrays import Graph
from signedspark.model.config import PartitionConfig
from signedspark.model.model import Fitted
from signedspark.model.partition import partition_model
from signedspark.progress import stage
from signedspark.tables.buffers import to_numpy
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode, lookup
from signedspark.tables.pairs import as_rows, in_order, pairs_on_driver


def fit_with_risk(config: PartitionConfig, labels: Frame) -> tuple[Fitted, dict[str, Any]]:
    """The model, and the report's ``clustering`` and ``risk``, for which it is fitted again."""
    pairs = in_order(labels.collect())[0]
    each_fit = config.time_limit and config.time_limit / 2
    settings = asdict(replace(config, time_limit=each_fit))
    with stage("Fitting"):
        partition = fit_partition(graph=pairs.graph, sign=pairs.sign, **settings)
    with stage("Measuring the risk"):
        risk = held_out_risk(graph=pairs.graph, sign=pairs.sign, **settings)
    return partition_model(pairs, partition), {"clustering": partition.report, "risk": risk}


def fit_with_bound(
    config: PartitionConfig, training: Frame, test: Frame
) -> tuple[Fitted, dict[str, Any]]:
    """A partition of the training edges, their directions merged, and its bound on the test."""
    train, ends = training.collect(), test.select("src", "dst").collect()
    merged, _ = pairs_on_driver(as_rows(train))
    partition = fit_partition(graph=merged.graph, sign=merged.sign, **asdict(config))

    # The bound wants all nodes in one numbering; those without a label are components alone.
    ids, *nodes = encode(train["src"], train["dst"], ends["src"], ends["dst"])
    number, alone = lookup(merged.ids, ids), len(ids) + np.arange(len(ids))
    whole = partition._replace(
        cluster=partition.cluster[number],
        component=np.where(number >= 0, partition.component[number], alone),
    )
    trained, tested = Graph(len(ids), *nodes[:2]), Graph(len(ids), *nodes[2:])
    bound = risk_bound(whole, trained, to_numpy(train["sign"]), tested)
    return partition_model(merged, partition), {"clustering": partition.report, "risk_bound": bound}
