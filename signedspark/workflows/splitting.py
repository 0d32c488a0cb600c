"""``evaluate --train-share``: a learner's accuracy over random splits of the edges."""

from __future__ import annotations

import statistics
from collections.abc import Sequence

from signedspark.errors import InputError
from signedspark.graph.hashing import stream_key
from signedspark.options.methods import LEARNER, REPEATS, UNDIRECTED
from signedspark.progress import stage
from signedspark.reading.sources import has_direction
from signedspark.report.metrics import measure
from signedspark.report.sections import Line, Report, SplitSection
from signedspark.tables.frame import Frame
from signedspark.workflows.learning import check_learning, fit_model, known_labels
from signedspark.workflows.run import Run

MIRRORED = 0.9
"""A graph is nearly a mirror if this share of its edges have a reverse of the same sign."""
_FIGURES = ("edges", "mistakes", "error", "auc", "macro_f1", "mcc", "calibration_error")
_AVERAGED = (*_FIGURES, "majority_mistakes", "reverse_share")
_COLUMNS = ("src", "dst", "sign", "p_positive", "true_sign", "src_seen", "dst_seen")


def evaluate_splits(run: Run, edges: object, share: float) -> tuple[Report, Frame]:
    """Fit to a random share of the signed edges and score the rest, ``repeats`` times.

    The learner sees nothing of a test edge, not even that it exists. For one seed, every learner
    gets the same splits. ``metrics`` holds the means; all else describes the first split.
    """
    check_learning(run)
    directed, repeats = not run.options[UNDIRECTED] and has_direction(edges), run.options[REPEATS]
    labels, counts = known_labels(run, run.read(run.source(edges)), directed)
    if directed:
        _warn_if_mirrored(run, labels)

    runs: list[Line] = []
    without_reverse: list[Line] = []
    with stage("Evaluating", total=repeats) as advance:
        for repeat in range(repeats):
            sides = labels.split(share, stream_key(run.seed, "split", repeat))
            trial = _trial(run, *_neither_empty(share, *sides), directed)
            if repeat == 0:
                report, predictions = trial
            runs.append({key: trial[0]["metrics"].get(key) for key in _AVERAGED})
            without_reverse += filter(None, [trial[0]["metrics"].get("without_reverse")])
            advance()
    report["metrics"] |= _mean_and_spread(runs)
    if without_reverse:
        report["metrics"]["without_reverse"] = _mean_and_spread(without_reverse)
    split: SplitSection = {
        "learner": run.options[LEARNER],
        "train_share": float(share),
        "repeats": int(repeats),
        "directed": directed,
        "runs": runs,
    }
    return {"graph": counts, "split": split, **report}, predictions


def _trial(run: Run, train: Frame, test: Frame, directed: bool) -> tuple[Report, Frame]:
    sections: Report = {}
    if run.options[LEARNER] == "pooled":
        fitted = fit_model(run, train, directed)
    else:
        from signedspark.workflows.partitions import fit_with_bound

        fitted, sections = fit_with_bound(run, train, test)
    run.warn(*fitted.warnings)
    asked = test.select("src", "dst", true_sign="sign")
    scored = run.engine.keep(
        run.engine.score(fitted.model, asked.with_reverse(train) if directed else asked)
    )
    predictions = scored.select(*_COLUMNS)

    metrics = measure(**predictions.scores())
    if directed:
        rest = measure(**scored.where("reverse", zero=True).scores())
        metrics["reverse_share"] = 1 - rest["edges"] / metrics["edges"]
        metrics["without_reverse"] = {key: rest.get(key) for key in _FIGURES}
    majority = 1 if fitted.report["positive"] >= fitted.report["negative"] else -1
    missed = (
        ("true_negative", "false_positive") if majority > 0 else ("true_positive", "false_negative")
    )
    metrics["majority_mistakes"] = sum(metrics["confusion"][cell] for cell in missed)
    metrics["majority_sign"] = majority
    return {"model": fitted.report, "metrics": metrics, **sections}, predictions


def _warn_if_mirrored(run: Run, labels: Frame) -> None:
    tally = labels.with_reverse(labels).tally("sign", "reverse")
    share = tally["count"][tally["sign"] == tally["reverse"]].sum() / tally["count"].sum()
    if share >= MIRRORED:
        run.warn(
            f"{'Every' if share == 1 else 'Nearly every'} edge is listed in both directions with "
            "one sign, so a test edge is usually given away by its twin; pass --undirected for a "
            "fair measure."
        )


def _neither_empty(share: float, train: Frame, test: Frame) -> tuple[Frame, Frame]:
    if not (train.count() and test.count()):
        raise InputError(
            f"--train-share {share:g} leaves no edge to {'test' if train.count() else 'train'} on; "
            "choose a share nearer a half, or a larger graph"
        )
    return train, test


def _mean_and_spread(runs: Sequence[Line]) -> Line:
    """Each figure over the splits that define it; the spread is the sample standard deviation."""
    values = {key: [run[key] for run in runs if run[key] is not None] for key in runs[0]}
    means = {key: statistics.mean(some) if some else None for key, some in values.items()}
    spread = {
        key: statistics.stdev(some) if len(some) > 1 else None for key, some in values.items()
    }
    return means | {"spread": spread}
