"""``cluster``: a signed graph's factions, and how far it is from balance."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
import pyarrow as pa

from signedspark.algorithms.clustering.balance import check_balance
from signedspark.algorithms.clustering.cycles import Cycles, walk
from signedspark.algorithms.clustering.partitions import cost, describe, violations
from signedspark.algorithms.clustering.solver import solve
from signedspark.api.inputs.partitions import read_partition
from signedspark.api.options import methods as m
from signedspark.api.options.commands import CLUSTER
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.graph.arrays import Array
from signedspark.io import Location
from signedspark.progress import stage
from signedspark.report.sections import Report
from signedspark.tables.buffers import from_numpy
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.ids import decode
from signedspark.tables.pairs import Pairs, pairs_on_driver
from signedspark.tables.weights import weighed_pairs, weights

WITNESS_STEPS = 100
"""The report lists at most this many edges of a bad cycle."""


def cluster(
    edges: Any,
    *,
    out: Location | None = None,
    clusters: int | None = None,
    exact: bool = m.EXACT.default,
    time_limit: float | None = None,
    partition: Any = None,
    weighted: bool = m.WEIGHTED.default,
    **options: Unpack[Options],
) -> Result:
    """Find the partition that the fewest edges disagree with, and prove how good it is.

    That least number is the index Delta, or Delta_2 with ``clusters=2``. It lies between the
    report's ``clustering.lower_bound`` and ``clustering.cost``. The tables are ``clusters``,
    ``violations``, and ``certificate``: edge-disjoint bad cycles, each of which costs any
    partition an edge. Pairs of unknown sign are left out. All work is on the driver.

    With ``weighted``, an edge costs the size of the sum of its rows' weights. Costs and bounds
    are then weights, and the certificate's cycles share edges: each has an ``amount``, and the
    amounts through an edge add up to at most the size of its ``weight``.

    By default it takes near-linear time and depends only on ``seed``. ``time_limit`` spends that
    many seconds on both bounds, unless they meet sooner. ``exact`` proves the optimum, which can
    take exponential time; at a time limit it returns the interval reached. ``partition`` is a
    dict, or a table of id and cluster, whose cost is reported and used as a starting point.

    >>> rows = pa.table({"src": ["a", "a", "b"], "dst": ["b", "c", "c"], "sign": [1, -1, -1]})
    >>> result = cluster(rows, partition={"a": "red", "b": "blue", "c": "blue"})
    >>> result.clusters.to_pydict()
    {'id': ['a', 'b', 'c'], 'cluster': [0, 0, 1]}
    >>> result.report["clustering"]["cost"], result.report["partition"]["cost"]
    (0, 2)
    >>> rows = pa.table({"src": [1, 1, 2], "dst": [2, 3, 3], "weight": [4, 0.5, -2]})
    >>> cluster(rows, weighted=True).violations.to_pylist()
    [{'src': 1, 'dst': 3, 'sign': 1, 'weight': 0.5}]
    """
    two_sided = clusters == 2
    inputs = [edges] if partition is None else [edges, partition]
    with Run(CLUSTER, locals(), inputs, "on the driver") as run:
        rows = run.read(run.source(edges, weighted=weighted), on_driver=True).collect()
        pairs, counts = weighed_pairs(rows) if weighted else pairs_on_driver(rows)
        del rows
        run.record_conflicts(ArrowFrame(pairs.conflicts))
        weight = weights(pairs)
        if weighted and np.all(np.abs(weight) == 1):
            run.warn(
                "Every edge weighs 1, so --weighted costs what counting does. If the weights are "
                "in another column, call it `weight`; --positive and --negative turn weights "
                "into 1."
            )
        given = None if partition is None else read_partition(run, partition, pairs.ids)
        with stage("Clustering"):
            solution = solve(
                pairs.graph,
                pairs.sign,
                size=np.abs(weight) if weighted else None,
                two_sided=two_sided,
                exact=exact,
                time_limit=time_limit,
                start=_starting_point(run, given, two_sided),
                seed=run.seed,
            )
            balance = {
                "any_clusters": _balance(pairs, False),
                "two_clusters": _balance(pairs, True),
            }

        violated = np.flatnonzero(violations(pairs.graph, pairs.sign, solution.cluster))
        clustering = {
            "index": "Delta_2" if two_sided else "Delta",
            **describe(solution.cluster, solution.cost, solution.lower_bound),
            "packed_cycles": solution.cycles.total,
            "packed_amount": min(solution.cycles.bound, solution.lower_bound),
            **_violations_by_sign(pairs, solution.cluster),
            "violations": len(violated),
            "weighted": bool(weighted),
            "total_weight": np.abs(weight).sum().item(),
            "exact": bool(exact),
            "time_limit": None if time_limit is None else float(time_limit),
        }
        if exact and not clustering["optimal"]:
            cause = "The time limit ended" if time_limit else "HiGHS ran out of precision"
            run.warn(f"{cause} before the optimum was proven.")
        report: Report = {"graph": counts, "clustering": clustering, "balance": balance}
        if given is not None:
            report["partition"] = {
                "cost": cost(pairs.graph, weight, given),
                "clusters": int(given.max()) + 1,
                **_violations_by_sign(pairs, given),
            }
        _, src, dst = pairs.graph.subgraph(violated)
        tables = {
            "clusters": pa.table({"id": pairs.ids, "cluster": from_numpy(solution.cluster)}),
            "violations": pa.table(_edge_columns(pairs, src, dst, violated)),
            "certificate": _certificate(pairs, solution.cycles),
        }
        frames = {name: ArrowFrame(table) for name, table in tables.items()}
        return run.finish(report, frames, drawing=(pairs, solution.cluster))


def _starting_point(run: Run, given: Array | None, two_sided: bool) -> Array | None:
    if given is not None and two_sided and given.max() > 1:
        run.warn("Your partition has more than two clusters, so it can cost less than Delta_2.")
        return None
    return given


def _violations_by_sign(pairs: Pairs, cluster: Array) -> dict[str, Any]:
    weight = weights(pairs)[violations(pairs.graph, pairs.sign, cluster)]
    return {
        "negative_within": np.abs(weight[weight < 0]).sum().item(),
        "positive_between": weight[weight > 0].sum().item(),
    }


def _balance(pairs: Pairs, two_sided: bool) -> dict[str, Any]:
    witness = check_balance(pairs.graph, pairs.sign, two_sided).bad_cycle
    if witness is None:
        return {"balanced": True}
    steps = _certificate(pairs, Cycles.of(witness)).select(["src", "dst", "sign"])
    listed = steps.slice(0, WITNESS_STEPS).to_pylist()
    return {"balanced": False, "witness_length": len(witness), "witness": listed}


def _certificate(pairs: Pairs, cycles: Cycles) -> pa.Table:
    """A row for each step, pointing the way that its cycle runs."""
    cycle = cycles.cycle
    step = np.arange(len(cycle)) - cycles.start[cycle]
    edges = _edge_columns(pairs, *walk(pairs.graph, cycles), cycles.edge)
    if pairs.carried is not None:
        edges["amount"] = from_numpy(cycles.amount[cycle])
    return pa.table({"cycle": from_numpy(cycle), "step": from_numpy(step), **edges})


def _edge_columns(pairs: Pairs, src: Array, dst: Array, edges: Array) -> dict[str, Any]:
    columns = {"src": decode(pairs.ids, src), "dst": decode(pairs.ids, dst)}
    columns["sign"] = from_numpy(pairs.sign[edges])
    if pairs.carried is not None:
        columns["weight"] = from_numpy(weights(pairs)[edges])
    return columns
