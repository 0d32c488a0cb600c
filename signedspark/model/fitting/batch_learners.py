"""The paper's batch learners, on the driver. Importing this loads SciPy."""

from __future__ import annotations

from typing import Any

import numpy as np

from signedspark.algorithms.batch.learners import fit_partition, held_out_risk
from signedspark.algorithms.batch.risk import risk_bound
from signedspark.api.options.methods import CLUSTERS, LEARNER, TIME_LIMIT
from signedspark.api.run import Run
from signedspark.graph.arrays import Graph
from signedspark.model.model import Fitted
from signedspark.model.partition import partition_model
from signedspark.progress import stage
from signedspark.report.sections import Report
from signedspark.tables.buffers import to_numpy
from signedspark.tables.frame import Frame
from signedspark.tables.ids import encode, lookup
from signedspark.tables.pairs import in_order
from signedspark.workflows.planning import pairs_on_driver


def fit_with_risk(run: Run, labels: Frame) -> tuple[Fitted, Report]:
    """The model, and the report's ``clustering`` and ``risk``, for which it is fitted again."""
    pairs = in_order(labels.collect())[0]
    problem, settings = (run.options[LEARNER], pairs.graph, pairs.sign), _settings(run, 0.5)
    with stage("Fitting"):
        partition = fit_partition(*problem, **settings)
    with stage("Measuring the risk"):
        risk = held_out_risk(*problem, **settings)
    return partition_model(pairs, partition), {"clustering": partition.report, "risk": risk}


def fit_with_bound(run: Run, training: Frame, test: Frame) -> tuple[Fitted, Report]:
    """A partition of the training edges, their directions merged, and its bound on the test."""
    train, ends = training.collect(), test.select("src", "dst").collect()
    rows = train.select(["src", "dst"]).append_column("weight", train["sign"].cast("float64"))
    merged, _ = pairs_on_driver(rows)
    partition = fit_partition(run.options[LEARNER], merged.graph, merged.sign, **_settings(run, 1))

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


def _settings(run: Run, share_of_time: float) -> dict[str, Any]:
    limit = run.options[TIME_LIMIT]
    seconds = None if limit is None else limit * share_of_time
    return {"clusters": run.options[CLUSTERS], "time_limit": seconds, "seed": run.seed}
