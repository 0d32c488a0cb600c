"""``evaluate --algorithm adaptive``: the labelling loop, answered from the graph's own signs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from signedspark.algorithms.active.budget import rho_near
from signedspark.algorithms.active.settings import Settings
from signedspark.engines.protocol import CleanGraph, count_queries
from signedspark.engines.tasks import CoverTask
from signedspark.graph.arrays import Array
from signedspark.graph.hashing import stream_key
from signedspark.labelling.active_learner import ActiveLearner
from signedspark.labelling.choosing import MOST_QUESTIONS, at_random
from signedspark.labelling.partly_signed import PartlySigned
from signedspark.labelling.query_log import QueryLog, Reply
from signedspark.labelling.schedule import Schedule
from signedspark.model.decoding import Predicted, predict_unlabelled
from signedspark.model.fitting.transductive import TransductiveLearner
from signedspark.model.metrics import SEEN, measure_scores, scores_of
from signedspark.model.mistakes import expected_mistakes
from signedspark.progress import stage
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import context_of
from signedspark.tables.frame import Frame
from signedspark.tables.modes import Modes


def simulate(
    learner: TransductiveLearner,
    graph: CleanGraph,
    schedule_of: Callable[[PartlySigned], Schedule],
    keep: Callable[[Frame], Frame],
    directed: bool,
) -> Predicted:
    """Run the rounds, and add ``metrics`` and the ``curves`` of it and of other ways to choose.

    ``keep`` stores the final predictions, which are read several times. CCCC has no curve on a
    ``directed`` graph.
    """
    pairs = graph.edges()
    pairs = pairs.select(
        "src", "dst", "direction", *context_of(pairs.columns), true_sign="sign", label="sign"
    )
    hidden = PartlySigned(pairs.zeroed("label"), graph.counts, 0)
    schedule, seed = schedule_of(hidden), learner.config.seed
    active, log = ActiveLearner(learner, hidden), QueryLog(Modes(False), _truth, MOST_QUESTIONS)
    tallies: list[tuple[int, dict[str, Array]]] = []

    def watch(scored: Frame) -> None:
        tallies.append((log.drawn, scored.tally("true_sign", "sign")))

    predictions, report, warnings = active.spend(schedule, log, watch)
    predictions = keep(predictions)
    # Later rounds seek out the rarer sign, so the baselines learn from the first alone.
    first = log.rounds[0].signs
    majority = 1 if first.sum() >= 0 else -1
    with stage("Counting mistakes"):
        watch(predictions)
        scores = scores_of(predictions, *SEEN)
    with stage("Comparing"):
        random = _random_curve(active, [spent for spent, _ in tallies], seed)
        cccc = {} if directed else {"cccc": _cccc_curve(learner, graph, log.drawn)}
    report["curves"] = {
        "adaptive": [_point(*it) for it in tallies],
        "random": random,
        **cccc,
        "majority": [
            _point(spent, tally | {"sign": np.array(majority)}) for spent, tally in tallies
        ],
    }
    report["metrics"] = measure_scores(scores, len(first), int(np.count_nonzero(first > 0))) | {
        "expected_mistakes": expected_mistakes(scores),
        "majority_mistakes": report["curves"]["majority"][-1]["mistakes"],
        "majority_sign": majority,
    }
    return Predicted(predictions, report, warnings)


def _truth(questions: pa.Table) -> Callable[[Array], Reply]:
    return lambda rows: Reply(to_numpy(questions["true_sign"])[rows])


def _point(queries: int, tally: dict[str, Array]) -> dict[str, Any]:
    wrong = tally["count"][tally["sign"] != tally["true_sign"]]
    return {
        "queries": queries,
        "test_edges": int(tally["count"].sum()),
        "mistakes": int(wrong.sum()),
    }


def _random_curve(learner: ActiveLearner, spent: list[int], seed: int) -> list[dict[str, Any]]:
    """Random labelling at two sizes, as each costs a fit: the first round's, and the total."""
    pairs = learner.graph.pairs.select("src", "dst", label="true_sign")
    drawn = at_random(pairs, spent[-1], stream_key(seed, "random labels"))
    counts = sorted({spent[0], spent[-1]})
    scored = (learner.score(drawn[:count], quick=count < spent[-1]).pairs for count in counts)
    return [
        _point(count, it.tally("true_sign", "sign"))
        for count, it in zip(counts, scored, strict=True)
    ]


def _cccc_curve(
    learner: TransductiveLearner, graph: CleanGraph, spent: int
) -> list[dict[str, Any]]:
    """A plan of about so many queries, if there is one."""
    if 2 * spent < graph.counts["nodes"]:  # a spanning forest has more edges than that
        return []
    settings = Settings(seed=learner.config.seed)
    rho = rho_near(partial(count_queries, graph, settings), graph.counts["edges"], spent)
    if rho is None:
        return []
    settings = graph.fit_to_memory(replace(settings, rho=rho))[0]
    decoded = graph.cover(CoverTask(settings, evaluate=True, for_fitting=True), last=True)
    queries = sum(chunk["answered"] for chunk in decoded.facts)
    tally = predict_unlabelled(learner, decoded, queries).predictions.tally("true_sign", "sign")
    return [_point(queries, tally) | {"rho": settings.rho}]
