"""The prediction phase."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack, cast

from signedspark.api.inputs.graphs import labelled_rows, read_graph
from signedspark.api.inputs.labels import read_audit, read_labels
from signedspark.api.inputs.stored import Plan, open_plan
from signedspark.api.options import methods as m
from signedspark.api.options.commands import PREDICT
from signedspark.api.options.common import Options
from signedspark.api.results.result import Result
from signedspark.api.run import Run
from signedspark.api.settings import check_decoding, decoder_of, transductive_learner
from signedspark.engines.messages import Facts
from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.folders import written_by
from signedspark.io.locations import is_location, local_path
from signedspark.io.manifest import MANIFEST
from signedspark.io.reading.sources import as_sources
from signedspark.labelling.answers import Matched, match
from signedspark.labelling.audits import apply_audit
from signedspark.model.decoding import predict_unlabelled
from signedspark.model.metrics import SEEN
from signedspark.model.mistakes import count_signs
from signedspark.progress import stage
from signedspark.report.sections import Report
from signedspark.tables.counts import Counts
from signedspark.tables.frame import Frame
from signedspark.tables.turning import as_given
from signedspark.wording import counted


def predict(
    plan: Any,
    labels: Any = None,
    *,
    out: Location | None = None,
    audit: Any = None,
    decoder: str = m.DECODER.default,
    threshold: str | float = m.THRESHOLD.default,
    max_driver_labels: int = m.MAX_DRIVER_LABELS.default,
    time: str | int | None = None,
    features: str | Sequence[str | int] | None = None,
    node_table: Any = None,
    duplicates: str | None = None,
    directed: bool = m.DIRECTED.default,
    **options: Unpack[Options],
) -> Result:
    """Predict every edge without a label, of a plan or of a partly signed graph.

    Args:
        plan: the folder or the result of :func:`select`; or a graph in which some signs are blank.
        labels: a filled-in ``queries.csv``, any table of ``src``, ``dst``, ``sign``, or a list of
            those. Queries may go unanswered, and other edges may be labelled too. A graph's own
            signs count as labels, so it needs no others.
        audit: the answers to ``suggest(audit=N)``. They are not learned from: they give the
            report's ``estimate`` of the error, and calibrate ``p_positive``.
        decoder: what gives ``sign``: the ``pooled`` model, or the paper's ``circuit`` rule.
        threshold: the probability from which an edge is called positive, as in :func:`fit`.
        max_driver_labels: with more labels than this, Spark fits the model on the executors.
        time: a graph's column of when each edge arose. A plan has the one given to ``select``.
        features: a graph's columns that the pooled model may read; a plan likewise has its own.
        node_table: ``id`` and attributes of the nodes, for the pooled model.
        duplicates: with ``time``, sign a pair by its ``latest`` row, or by default their ``sum``.
        directed: treat A to B and B to A as two edges, each with its own sign.

    Returns:
        The table ``predictions``. From a plan it has ``circuit_sign``, which is null for an
        unanswered query and for an edge whose circuit runs through one. From a graph, an edge
        points the way that its rows did, and ``conflict`` marks one whose signs cancelled out.

    >>> import pyarrow as pa, signedspark
    >>> plan = signedspark.select(pa.table({"src": [1, 1, 2], "dst": [2, 3, 3]}))
    >>> answers = plan.queries.append_column("sign", pa.array([-1, -1]))
    >>> predict(plan, answers, decoder="circuit").predictions["sign"].to_pylist()
    [1]
    >>> blanks = pa.table({"src": [1, 2, 3], "dst": [2, 3, 1], "sign": [1, 1, None]})
    >>> predict(blanks).predictions.select(["src", "dst", "sign"]).to_pylist()
    [{'src': 3, 'dst': 1, 'sign': 1}]
    """
    with Run(PREDICT, locals(), [plan, *as_sources(labels), *as_sources(audit)]) as run:
        check_decoding(run)
        work = _from_plan if _is_meant_as_plan(plan) else _from_graph
        report, predictions = work(run, plan, as_sources(labels))
        signs = [name for name in ("sign", "circuit_sign") if name in predictions.columns]
        predictions = run.output.keep("predictions", predictions.counting(signs))
        report["predictions"] = count_signs(predictions.tally(*signs))
        return run.finish(report, {"predictions": predictions})


def _is_meant_as_plan(source: object) -> bool:
    """Any other result, and what is left of a damaged plan, are refused as plans."""
    folder = local_path(source) if is_location(source) else None
    if folder is not None and (folder / MANIFEST).exists():
        return True
    return isinstance(source, Result) or (is_location(source) and written_by(source) is not None)


def _from_graph(run: Run, edges: object, sources: list[object]) -> tuple[Report, Frame]:
    run.options.refuse([m.DECODER], "circuit needs the circuits of a plan; make one with `select`")
    rows = read_graph(run, edges, "optional")
    graph = labelled_rows(run, rows, sources)
    graph.need_blanks("predict")
    if not graph.labels:
        raise InputError(
            "no edge has a sign to learn from; name the column with --sign, pass --labels, or let "
            "`suggest` or `select` choose edges to label"
        )
    _warn_of_merged_blanks(run, rows, graph.counts)
    if cancelled := graph.counts["cancelled"]:
        run.warn(
            f"The signs of {counted(cancelled, 'pair')} cancel out. Such a pair is predicted like "
            "a blank one and marked in the column `conflict`; see --directed and --duplicates."
        )
    learner = transductive_learner(run)
    scored, model, warnings = learner.fit_predict(graph.pairs, graph.outside, graph.labels)
    run.warn(*warnings)
    report: Report = {
        "graph": graph.counts,
        "decoder": "pooled",
        "model": model,
        "labels": {"known": graph.labelled, "outside": graph.outside_count},
    }
    scored = scored.select("src", "dst", "direction", "sign", "p_positive", *SEEN)
    scored = graph.mark_conflicts(run.engine, scored.of_size(graph.unlabelled))
    scored = _audited(run, report, scored, None)
    return report, scored.map(as_given)


def _audited(run: Run, report: Report, predictions: Frame, plan: Plan | None) -> Frame:
    """With ``--audit``, the report gains its ``estimate``."""
    if (audit := run.options[m.AUDIT_FILE]) is not None:
        answers, threshold = read_audit(run, audit, plan), report["model"]["threshold"]
        settings = threshold, run.options[m.DIRECTED]
        predictions, report["estimate"] = apply_audit(run.engine, predictions, *answers, *settings)
    return predictions


def _warn_of_merged_blanks(run: Run, rows: Frame, counts: Counts) -> None:
    if not (counts["merged"] and counts["positive"] + counts["negative"]):
        return
    blanks, pairs = rows.where("weight", "==", 0).count(), counts["unknown"] - counts["cancelled"]
    both_ways = " Both directions are one pair here; to keep them apart, pass --directed."
    remedy = "" if run.options[m.DIRECTED] or run.modes.two else both_ways
    if blanks > pairs:
        run.warn(
            f"The {counted(blanks, 'row')} without a sign leave {counted(pairs, 'pair')} to "
            f"predict, since a signed row settles every other row of its pair.{remedy}"
        )


def _from_plan(run: Run, plan: object, sources: list[object]) -> tuple[Report, Frame]:
    stored = open_plan(run, plan)
    rows = read_labels(run, sources, stored)
    with stage("Matching labels"):
        matched = match(run.engine, stored.edges, rows)
    decoded = run.engine.decode(matched.pairs, stored.report["chunks"])
    stored.verify(decoded.facts)
    use = _account_for_labels(run, matched, decoded.facts, stored.report["plan"]["queries"])

    outside = matched.outside(run.engine) if use["outside"] else None
    predictions, sections, warnings = predict_unlabelled(
        decoder_of(run, stored), decoded, matched.counts["edges"], outside
    )
    run.warn(*warnings)
    unlabelled = stored.report["graph"]["edges"] - use["answered"] - use["extra"]
    report: Report = {
        "graph": stored.report["graph"],
        "plan": stored.report["plan"],
        "guarantee": stored.report["guarantee"],
        "chunks": stored.report["chunks"],
        **cast(Report, sections),
        "labels": use,
    }
    return report, _audited(run, report, predictions.of_size(unlabelled), stored)


def _account_for_labels(
    run: Run, matched: Matched, facts: Sequence[Facts], queries: int
) -> dict[str, int]:
    """The report's ``labels`` section: where every row went."""
    counts: Mapping[str, Any] = {**matched.counts, "unusable": matched.unusable}
    answered = sum(chunk["answered"] for chunk in facts)
    in_plan = sum(chunk["positive_labels"] + chunk["negative_labels"] for chunk in facts)
    outside = counts["edges"] - in_plan
    if in_plan == 0 and (outside or counts["unusable"]):
        raise InputError(
            "no label names an edge of the plan; check that the labels are for this graph, and "
            "that --src and --dst name the right columns"
        )
    if in_plan == 0:
        run.warn("The labels hold no sign, so nothing could be learned from them.")
    if outside:
        run.warn(f"The plan does not hold {counted(outside, 'labelled pair')}; see labels.outside.")
    if counts["unusable"]:
        skipped = counted(counts["unusable"], "label row")
        run.warn(f"Skipped {skipped} with an id that is text; the plan's ids are all integers.")
    if counts["cancelled"]:
        cancelled = counted(counts["cancelled"], "pair")
        run.warn(f"The labels of {cancelled} add up to zero, and count as unknown.")
    return {
        "rows": counts["rows"] + counts["unusable"],
        **{key: counts[key] for key in ("positive", "negative", "unknown", "cancelled")},
        **{key: counts[key] for key in ("self_loops", "merged", "unusable")},
        "answered": answered,
        "unanswered": queries - answered,
        "extra": in_plan - answered,
        "outside": outside,
    }
