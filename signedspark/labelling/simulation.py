"""``evaluate --algorithm adaptive``: the labelling loop, answered from the graph's own signs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from signedspark.algorithms.active.budget import rho_near
from signedspark.algorithms.active.settings import Settings
from signedspark.api.run import Run
from signedspark.engines.protocol import CleanGraph
from signedspark.engines.tasks import CoverTask
from signedspark.graph.arrays import Array
from signedspark.labelling.active_learner import ActiveLearner, schedule_of
from signedspark.labelling.choosing import MOST_QUESTIONS, at_random
from signedspark.labelling.partly_signed import PartlySigned
from signedspark.labelling.query_log import QueryLog, Reply
from signedspark.model.decoding import predict_unlabelled
from signedspark.model.metrics import SEEN, judge
from signedspark.model.mistakes import expected_mistakes
from signedspark.progress import stage
from signedspark.report.sections import Line, Report
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import context_of
from signedspark.tables.frame import Frame
from signedspark.workflows.planning import count_queries, graph_to_plan


def simulate(run: Run, edges: object, budget: float) -> tuple[Report, Frame]:
    """The loop's report and predictions, with the ``curves`` of it and of its rivals."""
    graph = graph_to_plan(run, edges, signed=True)
    pairs = graph.edges()
    pairs = pairs.select(
        "src", "dst", "direction", *context_of(pairs.columns), true_sign="sign", label="sign"
    )
    hidden = PartlySigned(pairs.zeroed("label"), graph.counts, 0)
    schedule = schedule_of(run, budget, hidden)
    learner, log = ActiveLearner(run, hidden), QueryLog(run, _truth, MOST_QUESTIONS)
    tallies: list[tuple[int, dict[str, Array]]] = []

    def watch(scored: Frame) -> None:
        tallies.append((log.drawn, scored.tally("true_sign", "sign")))

    report, predictions = learner.spend(schedule, log, watch)
    report["plan"]["budget"] = float(budget)
    # Later rounds seek out the rarer sign, so the baselines learn from the first alone.
    first = log.rounds[0].signs
    majority = 1 if first.sum() >= 0 else -1
    with stage("Counting mistakes"):
        watch(predictions)
        scores = predictions.scores(*SEEN)
    with stage("Comparing"), run.holding_warnings():
        random = _random_curve(run, learner, [spent for spent, _ in tallies])
        cccc = _cccc_curve(run, graph, log.drawn)
    report["curves"] = {
        "adaptive": [_point(*it) for it in tallies],
        "random": random,
        "cccc": cccc,
        "majority": [
            _point(spent, tally | {"sign": np.array(majority)}) for spent, tally in tallies
        ],
    }
    report["metrics"] = judge(scores, len(first), int(np.count_nonzero(first > 0))) | {
        "expected_mistakes": expected_mistakes(scores),
        "majority_mistakes": report["curves"]["majority"][-1]["mistakes"],
        "majority_sign": majority,
    }
    return report, predictions


def _truth(questions: pa.Table) -> Callable[[Array], Reply]:
    return lambda rows: Reply(to_numpy(questions["true_sign"])[rows])


def _point(queries: int, tally: dict[str, Array]) -> Line:
    wrong = tally["count"][tally["sign"] != tally["true_sign"]]
    return {
        "queries": queries,
        "test_edges": int(tally["count"].sum()),
        "mistakes": int(wrong.sum()),
    }


def _random_curve(run: Run, learner: ActiveLearner, spent: list[int]) -> list[Line]:
    """Each point costs a fit, so there are two: as many labels as the first round, and as all."""
    pairs = learner.graph.pairs.select("src", "dst", label="true_sign")
    drawn = at_random(run, pairs, spent[-1], "random labels")
    counts = sorted({spent[0], spent[-1]})
    scored = (learner.score(drawn[:count], quick=count < spent[-1]).pairs for count in counts)
    return [
        _point(count, it.tally("true_sign", "sign"))
        for count, it in zip(counts, scored, strict=True)
    ]


def _cccc_curve(run: Run, graph: CleanGraph, spent: int) -> list[Line]:
    """A plan of about so many queries, if there is one."""
    if 2 * spent < graph.counts["nodes"]:  # a spanning forest has more edges than that
        return []
    settings = Settings(seed=run.seed)
    rho = rho_near(partial(count_queries, graph, settings), graph.counts["edges"], spent)
    if rho is None:
        return []
    settings = graph.afford(replace(settings, rho=rho))[0]
    decoded, facts = graph.cover(CoverTask(settings, evaluate=True), last=True)
    queries = sum(chunk["answered"] for chunk in facts)
    tally = predict_unlabelled(run, decoded, queries)[0].tally("true_sign", "sign")
    return [_point(queries, tally) | {"rho": settings.rho}]
