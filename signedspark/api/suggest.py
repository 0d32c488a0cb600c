"""Choose the next edges to label."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pyarrow as pa

from signedspark.api.inputs.graphs import labelled_plan, labelled_rows, read_graph
from signedspark.api.inputs.stored import Plan, is_plan, open_plan
from signedspark.api.options import methods as m
from signedspark.api.options.commands import SUGGEST
from signedspark.api.options.common import Options
from signedspark.api.options.option import Option
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.api.settings import transductive_learner
from signedspark.api.sheets import sheet_file, with_query_ids
from signedspark.errors import InputError
from signedspark.graph.hashing import stream_key
from signedspark.io import Location
from signedspark.io.reading.sources import as_sources
from signedspark.labelling.choosing import at_random, most_informative
from signedspark.labelling.partly_signed import PartlySigned
from signedspark.report.sections import Report
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.turning import as_given
from signedspark.wording import counted


def suggest(
    edges: Any,
    *,
    count: int | None = None,
    audit: int | None = None,
    show_scores: bool = m.SHOW_SCORES.default,
    out: Location | None = None,
    labels: Any = None,
    max_driver_labels: int = m.MAX_DRIVER_LABELS.default,
    time: str | int | None = None,
    features: str | Sequence[str | int] | None = None,
    node_table: Any = None,
    duplicates: str | None = None,
    directed: bool = m.DIRECTED.default,
    **options: Unpack[Options],
) -> Result:
    """The ``count`` unlabelled edges whose labels would spare the most mistakes, best first.

    Those are edges that the pooled model is unsure of, at nodes with much at stake and few labels.
    Fill in ``queries.csv`` and pass it as ``labels`` to :func:`suggest` again, to :func:`predict`
    or to :func:`fit`. It costs one fit and one score of every unlabelled edge.

    Args:
        edges: a graph in which some signs are unknown, or a plan from :func:`select`.
        count: how many edges to ask about; all that are left, if those are fewer.
        audit: instead, draw this many uniformly. Their answers are for ``predict(audit=...)``.
        show_scores: put ``rank`` and ``p_positive`` in the sheet too, which may sway a person.
        labels: answered queries or other signed rows; one source or a list.
        max_driver_labels: with more labels than this, Spark fits the model on the executors.
        time: a graph's column of when each edge arose. A plan has the one given to ``select``.
        features: a graph's columns that the pooled model may read; a plan likewise has its own.
        node_table: ``id`` and attributes of the nodes, for the pooled model.
        duplicates: with ``time``, sign a pair by its ``latest`` row, or by default their ``sum``.
        directed: treat A to B and B to A as two edges, each with its own sign.

    Returns:
        The table ``queries``, with each edge's ``rank`` and, unless it is an audit,
        ``p_positive``. An edge points the way that its rows did.

    >>> import pyarrow as pa
    >>> graph = pa.table({"src": [1, 2, 1, 3], "dst": [2, 3, 3, 9], "sign": [1, -1, None, None]})
    >>> suggest(graph, count=1).queries.select(["src", "dst"]).to_pylist()
    [{'src': 3, 'dst': 9}]
    """
    with Run(SUGGEST, locals(), [edges, *as_sources(labels)]) as run:
        if (count is None) == (audit is None):
            raise InputError(
                "give either --count, for edges to learn from, or --audit, for a sample that "
                "measures the error; an audit comes after the last round"
            )
        if audit is not None:
            run.options.refuse([m.SHOW_SCORES], "has none to show for --audit, which fits no model")
            run.options.refuse(
                (m.FEATURES, m.NODE_TABLE) if duplicates else m.CONTEXT,
                "has no say in --audit, which is drawn uniformly",
            )
        sources = as_sources(labels)
        plan = open_plan(run, edges) if is_plan(edges) else None
        if plan is None:
            graph = labelled_rows(run, read_graph(run, edges, "optional"), sources)
        else:
            graph = labelled_plan(run, plan, sources)
        graph.need_blanks("suggest")
        if audit is None:
            chosen, report = _round(run, graph, plan)
        else:
            chosen, report = _audit(run, graph)
        chosen = as_given(chosen).add_column(2, "rank", from_numpy(np.arange(1, len(chosen) + 1)))
        queries = with_query_ids(run, chosen)
        report["suggestions"] |= {"queries": len(queries), "unlabelled": graph.unlabelled}
        shown = [it for it in ("rank", "p_positive") if show_scores]
        files = sheet_file(run, len(queries), lambda: queries, shown)
        return run.finish(
            {"graph": graph.counts, **report}, {"queries": ArrowFrame(queries)}, files
        )


def _round(run: Run, graph: PartlySigned, plan: Plan | None) -> tuple[pa.Table, Report]:
    learner = transductive_learner(run, plan)
    scored, model, warnings = learner.fit_predict(graph.pairs, graph.outside, graph.labels)
    run.warn(*warnings)
    scored = scored.select("src", "dst", "direction", "label", "p_positive")
    scored = run.engine.checkpoint(scored.of_size(graph.unlabelled))
    labelled = graph.pairs.where("label", "!=", 0).of_size(graph.labelled)
    count, key = _feasible(run, m.COUNT, graph), stream_key(run.seed, "round", graph.labelled)
    chosen = most_informative(run.engine, scored, [labelled], count, key)
    most_certain = 0.5 + float(np.abs(to_numpy(chosen["p_positive"]) - 0.5).max())
    return chosen, {"model": model, "suggestions": {"most_certain": most_certain}}


def _audit(run: Run, graph: PartlySigned) -> tuple[pa.Table, Report]:
    unlabelled = graph.pairs.where("label", "==", 0).select("src", "dst", "direction")
    count = _feasible(run, m.AUDIT_DRAW, graph)
    chosen = at_random(unlabelled, count, stream_key(run.seed, "audit", graph.labelled))
    return chosen, {"suggestions": {"audit": True}}


def _feasible(run: Run, option: Option[Any], graph: PartlySigned) -> int:
    if (count := run.options[option]) > graph.unlabelled:
        left = counted(graph.unlabelled, "edge")
        run.warn(f"Only {left} had no sign; {option.flag} asked for {count:,}.")
    return int(min(count, graph.unlabelled))
