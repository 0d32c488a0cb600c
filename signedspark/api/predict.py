"""The prediction phase."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

from signedspark.api.decoders import Decoder
from signedspark.api.labels import as_sources, read_labels
from signedspark.api.options import Location, Options
from signedspark.api.plans import load_plan
from signedspark.api.result import Result
from signedspark.api.run import Run
from signedspark.engines.facts import Facts
from signedspark.errors import InputError
from signedspark.progress import stage
from signedspark.report.mistakes import count_signs
from signedspark.report.summary import counted
from signedspark.scoring.settings import MAX_DRIVER_LABELS
from signedspark.tables.buffers import to_arrays


def predict(
    plan: Any,
    labels: Any,
    *,
    out: Location | None = None,
    decoder: str = "pooled",
    threshold: str = "half",
    max_driver_labels: int = MAX_DRIVER_LABELS,
    **options: Unpack[Options],
) -> Result:
    """Predict every edge of a plan that has no label.

    Args:
        plan: the folder or the result of :func:`select`.
        labels: a filled-in ``queries.csv``, any table of ``src``, ``dst``, ``sign``, or a list of
            those. Queries may go unanswered, and other edges may be labelled too.
        decoder: what gives ``sign``: the ``pooled`` model, or the paper's ``circuit`` rule.
        threshold: call an edge positive from a probability of a ``half``, or from the one that is
            best for ``macro-f1`` or ``mcc`` on the training folds.
        max_driver_labels: with more labels than this, Spark fits the model on the executors.

    Returns:
        The table ``predictions``. Its ``circuit_sign`` is null for an unanswered query and for an
        edge whose circuit runs through one.

    >>> import pyarrow as pa, signedspark
    >>> plan = signedspark.select(pa.table({"src": [1, 1, 2], "dst": [2, 3, 3]}))
    >>> answers = plan.queries.append_column("sign", pa.array([-1, -1]))
    >>> predict(plan, answers, decoder="circuit").predictions["sign"].to_pylist()
    [1]
    """
    rule = Decoder(decoder, threshold, max_driver_labels)
    sources = as_sources(labels)
    with Run("predict", out, options, inputs=[plan, *sources]) as run:
        stored = load_plan(run, plan)
        rows = read_labels(run, sources, stored)
        with stage("Matching labels"):
            labelled = run.engine.label(stored.table, rows)
        sizes = [line["edges"] for line in stored.report["chunks"]]
        decoded, facts = run.engine.decode(labelled.plan, sizes)
        stored.verify(facts)
        use = _account_for_labels(run, labelled.counts, facts, stored.report["plan"]["queries"])

        predictions, sections = rule.predict(
            run, decoded, labelled.counts["edges"], labelled.outside
        )
        predictions = run.keep("predictions", predictions)
        tally = to_arrays(run.engine.tally(predictions, ["sign", "circuit_sign"]))
        report = {key: stored.report[key] for key in ("graph", "plan", "guarantee", "chunks")}
        report |= sections | {"labels": use, "predictions": count_signs(tally)}
        return run.finish(report, {"predictions": predictions})


def _account_for_labels(
    run: Run, counts: Mapping[str, int], facts: Sequence[Facts], queries: int
) -> dict[str, int]:
    """The report's ``labels`` section: where every row went."""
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
