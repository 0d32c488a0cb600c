"""Active learning in rounds: fit, choose, ask, and finally audit the predictions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.engines.plans import PlanSection
from signedspark.graph.hashing import stream_key
from signedspark.labelling.audit_statistics import Calibration
from signedspark.labelling.audits import Estimate, calibrated, calibration_of, estimate
from signedspark.labelling.choosing import at_random, most_informative
from signedspark.labelling.partly_signed import PartlySigned
from signedspark.labelling.query_log import QueryLog, Questions
from signedspark.labelling.schedule import Schedule
from signedspark.model.decoding import Predicted
from signedspark.model.fitting.transductive import Scored, TransductiveLearner
from signedspark.model.metrics import SEEN
from signedspark.model.mistakes import expected_mistakes
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import context_of
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.turning import as_given


class _Audited(NamedTuple):
    scored: Scored
    checked: pa.Table | None = None  # the audit's answered pairs, with their predictions
    estimate: Estimate | None = None


class ActiveLearner:
    """Spends a budget on one graph. Its model learns only from ``label`` and from the answers."""

    def __init__(self, learner: TransductiveLearner, graph: PartlySigned) -> None:
        self._learner, self._engine, self._seed = learner, learner.engine, learner.config.seed
        outside = graph.outside and self._engine.checkpoint(graph.outside)
        self.graph = graph._replace(pairs=self._engine.checkpoint(graph.pairs), outside=outside)
        columns = graph.pairs.columns
        self._others = [it for it in columns if it not in {"label", *context_of(columns)}]

    def score(self, answers: pa.Table | None, *, quick: bool) -> Scored:
        """Fit to the graph's labels and these, ``src``, ``dst``, ``label``; 0 is no answer."""
        graph, known = self.graph, _count_known(answers)
        pairs, model, warnings = self._learner.fit_predict(
            self._with(answers), graph.outside, graph.labels + known, quick=quick
        )
        pairs = pairs.select(*self._others, "asked", "label", "sign", "p_positive", *SEEN)
        return Scored(pairs.of_size(graph.unlabelled - known), model, warnings)

    def spend(
        self, schedule: Schedule, log: QueryLog, watch: Callable[[Frame], None] | None = None
    ) -> Predicted:
        """Go on from wherever the log is. ``watch`` sees the scores that each round starts from.

        Each step depends on the log alone, so a run that resumes asks what it would have asked.
        """
        while True:
            if log.is_auditing:
                audited = self._audit(schedule, log)
                if _is_met(schedule, audited.estimate) or not _next_round(schedule, log):
                    return self._conclude(schedule, log, audited)
                self._engine.discard(audited.scored.pairs)
            log.ask()
            answers = _answers(log.rounds)
            if (chosen := self._choose(schedule, log, answers, watch)) is not None:
                log.begin(chosen, is_audit=False)
            elif size := min(schedule.audit, schedule.budget - log.drawn):
                log.begin(self._draw(answers, size, log.drawn), is_audit=True)
            else:
                return self._conclude(schedule, log, _Audited(self.score(answers, quick=False)))

    def _choose(
        self,
        schedule: Schedule,
        log: QueryLog,
        answers: pa.Table | None,
        watch: Callable[[Frame], None] | None,
    ) -> pa.Table | None:
        """The next round, unless it is time for an audit."""
        graph, count = self.graph, _next_round(schedule, log)
        if not count:
            return None
        labelled = (
            [graph.pairs.where("label", "!=", 0).of_size(graph.labelled)] if graph.labelled else []
        )
        labelled += [] if answers is None else [ArrowFrame(answers).where("label", "!=", 0)]
        key = stream_key(self._seed, "round", log.drawn)
        if not graph.labels + _count_known(answers):
            unscored = self._with(answers).select(*self._others, "asked", "label")
            return most_informative(self._engine, unscored, [], count, key)
        scored = self._engine.checkpoint(self.score(answers, quick=True).pairs)
        if watch is not None:
            watch(scored)
        chosen = None
        if not _is_promising(schedule, log, scored):
            chosen = most_informative(self._engine, scored, labelled, count, key)
        self._engine.discard(scored)
        return chosen

    def _draw(self, answers: pa.Table | None, count: int, key: int) -> pa.Table:
        unlabelled = self._with(answers).where("label", "==", 0).select(*self._others, "asked")
        return at_random(unlabelled, count, stream_key(self._seed, "audit", key))

    def _audit(self, schedule: Schedule, log: QueryLog) -> _Audited:
        """Fit the full model, and only then ask the questions of the audit."""
        scored = self.score(_answers(log.rounds[:-1]), quick=False)
        scored = scored._replace(pairs=self._engine.checkpoint(scored.pairs))
        log.ask()
        answers = ArrowFrame(log.rounds[-1].answers()).where("label", "!=", 0).collect()
        predicted = scored.pairs.select("src", "dst", "sign", "p_positive")
        checked = predicted.lookup(answers.select(["src", "dst"]))
        checked = checked.append_column("label", answers["label"])
        drawn, edges = len(log.rounds[-1].pairs), scored.pairs.count()
        if len(checked) == edges:
            return _Audited(scored, checked)
        return _Audited(
            scored, checked, estimate(checked, drawn, edges, schedule.risk, removed=True)
        )

    def _conclude(self, schedule: Schedule, log: QueryLog, audited: _Audited) -> Predicted:
        (pairs, model, warnings), checked = audited.scored, audited.checked
        calibration = None
        if checked is not None and len(checked):
            calibration = calibration_of(checked, model["threshold"])
            answers = ArrowFrame(checked.select(["src", "dst", "label"]))
            rest = self._engine.join(pairs, answers, ["src", "dst"])
            pairs = rest.where("label", "==", 0).of_size(pairs.count() - len(checked))
        columns = dict.fromkeys(["src", "dst", "sign", "p_positive", *self._others, *SEEN])
        predictions = pairs.select(*columns)
        if "true_sign" not in columns:
            predictions = self.graph.mark_conflicts(self._engine, predictions)
        predictions = predictions.map(partial(_finished, calibration))
        sections: dict[str, Any] = {
            "graph": self.graph.counts,
            "plan": _describe(schedule, log, self.graph, audited.estimate),
            "decoder": "pooled",
            "model": model,
        }
        if audited.estimate is not None:
            sections["estimate"] = audited.estimate
        return Predicted(predictions, sections, warnings)

    def _with(self, answers: pa.Table | None) -> Frame:
        """The graph's pairs with these labels, and ``asked``."""
        pairs = self.graph.pairs
        if answers is None:
            return pairs.select(*pairs.columns, asked="label").zeroed("asked")
        asked = from_numpy(np.ones(len(answers), np.int8))
        values = answers.select(["src", "dst", "label"]).append_column("asked", asked)
        return self._engine.join(pairs, ArrowFrame(values), ["src", "dst"], fill=True)


def _answers(rounds: Sequence[Questions]) -> pa.Table | None:
    return pa.concat_tables(it.answers() for it in rounds) if rounds else None


def _count_known(answers: pa.Table | None) -> int:
    return 0 if answers is None else int(np.count_nonzero(to_numpy(answers["label"])))


def _next_round(schedule: Schedule, log: QueryLog, besides: int = 0) -> int:
    return schedule.next_round(log.drawn + besides, sum(not it.is_audit for it in log.rounds))


def _is_promising(schedule: Schedule, log: QueryLog, scored: Frame) -> bool:
    """Whether the model expects to meet the target, and the budget allows an early audit."""
    if schedule.target is None or log.is_auditing:
        return False
    if not _next_round(schedule, log, besides=schedule.audit):
        return False
    scores = scored.histogram("p_positive", "sign")
    return expected_mistakes(scores) <= schedule.target * scored.count()


def _is_met(schedule: Schedule, found: Estimate | None) -> bool:
    return (
        schedule.target is not None and found is not None and found["error_high"] <= schedule.target
    )


def _finished(calibration: Calibration | None, predictions: pa.Table) -> pa.Table:
    return as_given(predictions if calibration is None else calibrated(calibration, predictions))


def _describe(
    schedule: Schedule, log: QueryLog, graph: PartlySigned, found: Estimate | None
) -> PlanSection:
    answers = [it.answers() for it in log.rounds]
    queries, answered = sum(map(len, answers)), sum(map(_count_known, answers))
    audits = [len(own) for own, it in zip(answers, log.rounds, strict=True) if it.is_audit]
    return {
        "algorithm": "adaptive",
        "budget": schedule.budget / graph.counts["edges"],
        "most_queries": schedule.budget,
        "queries": queries,
        "query_share": queries / graph.counts["edges"],
        "rounds": len(answers) - len(audits),
        "audit_queries": sum(audits),
        "unanswered": queries - answered,
        "resumed": log.resumed,
        "test_edges": graph.unlabelled - answered,
        "target_error": schedule.target,
        "target_met": None if schedule.target is None else _is_met(schedule, found),
    }
