"""``online``: predict each edge's sign, then learn it."""

from __future__ import annotations

from typing import Any, Unpack

import numpy as np
import pyarrow as pa

from signedspark.algorithms.online.learners import Record, run_learner
from signedspark.algorithms.online.protocol import running_majority
from signedspark.api.inputs.events import duplicates_of
from signedspark.api.inputs.graphs import check_duplicates
from signedspark.api.options import methods as m
from signedspark.api.options.commands import ONLINE
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.io import Location
from signedspark.model.metrics import measure
from signedspark.progress import stage
from signedspark.tables.arrivals import event_stream, pair_stream
from signedspark.tables.buffers import from_numpy
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.ids import decode
from signedspark.tables.pairs import pairs_on_driver

CURVE_POINTS = 200
"""The most points of the mistake curve that the report holds; the table has them all."""
_LEVELS = 2**20


def online(
    edges: Any,
    *,
    out: Location | None = None,
    learner: str = m.ONLINE_LEARNER.default,
    order: str | None = None,
    time: str | int | None = None,
    delta: int | None = None,
    duplicates: str | None = None,
    **options: Unpack[Options],
) -> Result:
    """Show a learner the pairs of known sign one by one: it predicts, and is then told the sign.

    ``learner`` is ``streaming`` (constant time an edge), or the paper's ``weighted-majority`` or
    ``halving`` (exponential time, at most 24 edges). Halving's parameter is ``delta``; by default
    it is told the graph's true Delta, as in the paper's bound.

    ``order`` is ``file``, ``shuffled`` or ``time``. It is ``time`` if ``time`` names a column, and
    otherwise ``file``. Without ``time``, a pair comes once, at its first signed row. With it, each
    row is an event, and those of one time are all predicted before any is learned. ``duplicates``
    can instead bring a pair once, at its last row, with the sign of the ``latest`` or the ``sum``.
    The paper's learners meet each pair only once, so for them ``sum`` is the default.

    The result has the tables ``predictions`` and ``curve`` (mistakes so far), each with a row for
    each ``step``. The learner runs on the driver.

    >>> triangle = pa.table({"src": [1, 2, 1], "dst": [2, 3, 3], "sign": [1, -1, -1]})
    >>> online(triangle, learner="halving").curve["mistakes"].to_pylist()
    [1, 2, 2]
    """
    with Run(ONLINE, locals(), [edges], "on the driver") as run:
        order = _check_arguments(learner, order, time, delta)
        source = run.source(edges, time=time, exact_order=time is not None)
        rows = run.read(source, on_driver=True).collect()
        if (merging := _merging(run, learner, time)) == "events":
            (ids, graph, truth, starts), counts = event_stream(rows)
        else:
            pairs, counts = pairs_on_driver(rows, latest=merging == "latest")
            run.record_conflicts(ArrowFrame(pairs.conflicts))
            ids, graph, truth, starts = pair_stream(rows, pairs, order, run.seed)
        with stage("Predicting and learning"):
            outcome = run_learner(learner, graph, truth, starts, delta=delta, seed=run.seed)
        if order == "file" and _comes_in_runs(truth):
            run.warn(
                "equal signs come in long runs, as in a file sorted by sign or by node, which "
                "makes them easy to predict; unless the edges really came in this order, use "
                "--order shuffled or --time"
            )

        curve = {
            "step": np.arange(1, len(truth) + 1),
            "mistakes": np.cumsum(outcome.sign != truth),
            "majority_mistakes": np.cumsum(running_majority(truth, starts) != truth),
        }
        predictions = {
            "step": from_numpy(curve["step"]),
            "src": decode(ids, graph.src),
            "dst": decode(ids, graph.dst),
            "sign": from_numpy(outcome.sign),
            "true_sign": from_numpy(truth),
        }
        if outcome.p_positive is not None:
            predictions["p_positive"] = from_numpy(outcome.p_positive)

        metrics = _measure(truth, outcome)
        metrics["majority_mistakes"] = int(curve["majority_mistakes"][-1])
        details = {"learner": learner, "order": order, **outcome.guarantee, "curve": _thin(curve)}
        tables = {
            "predictions": ArrowFrame(pa.table(predictions)),
            "curve": ArrowFrame(pa.table({name: from_numpy(it) for name, it in curve.items()})),
        }
        return run.finish({"graph": counts, "online": details, "metrics": metrics}, tables)


def _check_arguments(learner: str, order: str | None, time: object, delta: int | None) -> str:
    """Returns the order that is meant."""
    if delta is not None and learner != "halving":
        raise InputError("--delta is Halving's parameter; add --learner halving, or drop it")
    if order is None:
        return "file" if time is None else "time"
    if order == "time" and time is None:
        raise InputError("--order time needs a column; name it with --time")
    if order != "time" and time is not None:
        raise InputError(f"--time and --order {order} ask for different orders; give only one")
    return order


def _merging(run: Run, learner: str, time: object) -> str:
    check_duplicates(run)
    merging = duplicates_of(run, "events" if time is not None and learner == "streaming" else "sum")
    if merging == "events" and learner != "streaming":
        raise InputError(
            f"--learner {learner} meets each pair only once; use --duplicates latest or sum, or "
            "--learner streaming"
        )
    return merging


def _measure(truth: Array, outcome: Record) -> dict[str, Any]:
    """Probabilities are tallied to a millionth, since sorting them takes as long as learning."""
    if outcome.p_positive is None:
        return measure(truth, outcome.sign)
    level = np.minimum((outcome.p_positive * _LEVELS).astype(np.intp), _LEVELS - 1)
    count = np.bincount(2 * level + (truth > 0))
    cells = np.flatnonzero(count)
    p_positive = (cells // 2 + 0.5) / _LEVELS
    return measure(2 * (cells % 2) - 1, np.sign(p_positive - 0.5), p_positive, count[cells])


def _comes_in_runs(sign: Array) -> bool:
    """Does the sign change far less often than it would in a random order?"""
    negatives = int(np.count_nonzero(sign < 0))
    expected = 2 * negatives * (len(sign) - negatives) / len(sign)
    return expected >= 20 and int(np.count_nonzero(sign[1:] != sign[:-1])) < expected / 3


def _thin(curve: dict[str, Array]) -> list[dict[str, int]]:
    """Evenly spaced points, ending with the last."""
    steps = len(curve["step"])
    points = min(steps, CURVE_POINTS)
    rows = np.arange(1, points + 1) * steps // points - 1
    return [{name: int(column[row]) for name, column in curve.items()} for row in rows]
