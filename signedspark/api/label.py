"""The whole labelling loop, against a function that answers."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from numbers import Integral, Real
from typing import Any, Unpack

import pyarrow as pa

from signedspark.api.inputs.graphs import apart_from_own, clean_graph, labelled_graph, read_graph
from signedspark.api.inputs.stored import is_plan
from signedspark.api.options import methods as m
from signedspark.api.options.commands import LABEL
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.api.settings import schedule_of, transductive_learner
from signedspark.engines.protocol import Cleaning
from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.folders import written_by
from signedspark.io.reading.sources import as_sources
from signedspark.labelling.active_learner import ActiveLearner
from signedspark.labelling.journal import Journal, has_journal
from signedspark.labelling.oracle import UsersOracle
from signedspark.labelling.partly_signed import PartlySigned
from signedspark.labelling.query_log import QueryLog
from signedspark.model.mistakes import count_signs
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import ArrowFrame, Frame
from signedspark.tables.turning import as_given


def label(
    edges: Any,
    oracle: Callable[[Any], Any],
    *,
    budget: float,
    out: Location | None = None,
    labels: Any = None,
    rounds: int = m.ROUNDS.default,
    audit: int | None = None,
    target_error: float | None = None,
    batch_size: int = m.BATCH_SIZE.default,
    threshold: str | float = m.THRESHOLD.default,
    max_driver_labels: int = m.MAX_DRIVER_LABELS.default,
    time: str | int | None = None,
    features: str | Sequence[str | int] | None = None,
    node_table: Any = None,
    duplicates: str | None = None,
    directed: bool = m.DIRECTED.default,
    **options: Unpack[Options],
) -> Result:
    """Ask ``oracle`` about the edges that teach the most, in rounds, and predict the others.

    No pair is asked about twice, and the budget is never passed. The graph is read and cleaned
    once; each round costs a quick fit and a score of every unlabelled edge.

    Args:
        edges: the graph. If it is partly signed, its signs are labels that cost nothing.
        oracle: takes a pandas frame of ``src``, ``dst`` and the edges' other columns, and returns
            for each row 1 or -1, True or False, or None for no answer.
        budget: the most questions, answered or not; below 1, a share of the edges.
        out: a folder, in which each batch is stored as it arrives. After any failure the same call
            goes on from there, and so does one with a larger budget.
        labels: signed rows that are known already; one source or a list.
        rounds: how many times to fit, choose and ask.
        audit: the part of the budget that goes to a uniform sample at the end, which gives the
            report's ``estimate`` of the error and calibrates ``p_positive``. By default a tenth,
            or 4 sqrt(budget) if that is less.
        target_error: stop as soon as an audit's interval lies at or below this.
        batch_size: the most rows in one call of ``oracle``, and so the most that a crash can lose.
        threshold: as in :func:`predict`.
        max_driver_labels: with more labels than this, Spark fits the model on the executors.
        time: the column of when each edge arose.
        features: columns of the edges that the pooled model may read.
        node_table: ``id`` and attributes of the nodes, for the pooled model.
        duplicates: with ``time``, sign a pair by its ``latest`` row, or by default their ``sum``.
        directed: treat A to B and B to A as two edges, each with its own sign.

    Returns:
        The table ``labels``, with the ``sign``, ``round`` and ``audit`` of each question, and
        ``predictions`` for the edges that have no label. An edge points the way that its rows did.

    >>> import signedspark
    >>> edges = signedspark.generate(nodes=50, edges=600).edges.select(["src", "dst"])
    >>> result = label(edges, lambda asked: asked.src % 2 == asked.dst % 2, budget=200)
    >>> len(result.labels), len(result.predictions), result.report["estimate"]["audited"]
    (200, 400, 20)
    """
    if out and has_journal(out) and written_by(out) == "label" and not options.get("out_tables"):
        options["overwrite"] = True  # the answers are kept, and the rest follows from them
    with Run(LABEL, locals(), [edges, *as_sources(labels)]) as run, ExitStack() as stack:
        _check(edges, oracle, budget)
        graph, asking = _read(run, edges, as_sources(labels), oracle)
        graph.need_blanks("label")
        schedule = schedule_of(run, budget, graph)
        learner = ActiveLearner(transductive_learner(run), graph)
        journal = None if out is None else stack.enter_context(Journal(out))
        if journal is not None:
            facts = {key: graph.counts[key] for key in ("nodes", "edges")}
            facts |= {"labelled": graph.labelled, "bipartite": run.modes.two}
            journal.open(facts | ({"directed": True} if directed else {}))
        log = QueryLog(run.modes, asking, batch_size, journal)
        log.check(learner.graph.pairs, schedule.budget)

        predictions, report, warnings = learner.spend(schedule, log)
        run.warn(*warnings)
        predictions = run.output.keep("predictions", predictions)
        report["predictions"] = count_signs(predictions.tally("sign"))
        return run.finish(report, {"labels": _labels(log), "predictions": predictions})


def _check(edges: object, oracle: object, budget: Any) -> None:
    if is_plan(edges):
        raise InputError("label chooses its own queries, so it takes the graph and not a plan")
    if not callable(oracle):
        raise InputError(
            f"oracle must be a function from a frame of edges to their signs; got "
            f"{type(oracle).__name__}. A table of known signs goes in labels="
        )
    is_share = isinstance(budget, Real) and 0 < float(budget) < 1
    if not (is_share or (isinstance(budget, Integral) and budget is not True and int(budget) > 0)):
        raise InputError(
            f"budget must be a whole number of questions, or a share below 1; got {budget!r}"
        )
    if find_spec("pandas") is None:
        raise InputError("label hands its oracle a pandas frame; install pandas")


def _read(
    run: Run, edges: object, sources: list[object], function: Callable[[Any], Any]
) -> tuple[PartlySigned, UsersOracle]:
    rows = read_graph(run, edges, "optional", keep_columns=True)
    bare, own = apart_from_own(rows)
    shown = {name: name for name in own}

    graph = clean_graph(run, bare, Cleaning())
    has_blanks = graph.counts["unknown"] > graph.counts["cancelled"]
    has_blanks = has_blanks or bool(bare.where("weight", "==", 0).count())
    if not has_blanks:
        column = str(run.input["columns"]["sign"])
        run.warn(
            f"The column {column!r} has no blank, so it was not taken for answers that are known; "
            "to use it as such, leave it empty where the sign is to be found."
        )
        shown["weight"] = column
    oracle = UsersOracle.of(run.engine, function, run.as_pandas, rows, shown)
    return labelled_graph(run, graph, bare if has_blanks else None, sources), oracle


def _labels(log: QueryLog) -> Frame:
    """An audit has the number of the round before it."""
    parts, number = [], 0
    for questions in log.rounds:
        answers, number = as_given(questions.answers()), number + (not questions.is_audit)
        columns = {
            "sign": from_numpy(to_numpy(answers["label"]), null=0),
            "round": pa.repeat(pa.scalar(number, pa.int32()), len(answers)),
            "audit": pa.repeat(questions.is_audit, len(answers)),
        }
        parts.append(pa.table({"src": answers["src"], "dst": answers["dst"], **columns}))
    return ArrowFrame(pa.concat_tables(parts))
