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

_AVERAGED = (
    *("edges", "mistakes", "majority_mistakes", "error"),
    *("auc", "macro_f1", "mcc", "calibration_error"),
)
_COLUMNS = ("src", "dst", "sign", "p_positive", "true_sign", "src_seen", "dst_seen")


def evaluate_splits(run: Run, edges: object, share: float) -> tuple[Report, Frame]:
    """Fit to a random share of the signed edges and score the rest, ``repeats`` times.

    The learner sees nothing of a test edge, not even that it exists. For one seed, every learner
    gets the same splits. ``metrics`` holds the means; all else describes the first split.
    """
    check_learning(run)
    directed, repeats = not run.options[UNDIRECTED] and has_direction(edges), run.options[REPEATS]
    labels, counts = known_labels(run, run.read(run.source(edges)), directed)
    if directed and labels.is_mirrored():
        run.warn(
            "Every edge is listed in both directions with one sign, so a test edge is usually "
            "given away by its twin; pass --undirected for a fair measure."
        )

    runs: list[Line] = []
    with stage("Evaluating", total=repeats) as advance:
        for repeat in range(repeats):
            sides = labels.split(share, stream_key(run.seed, "split", repeat))
            trial = _trial(run, *_neither_empty(share, *sides), directed)
            if repeat == 0:
                report, predictions = trial
            runs.append({key: trial[0]["metrics"].get(key) for key in _AVERAGED})
            advance()
    report["metrics"] |= _mean_and_spread(runs)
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
    scored = run.engine.score(fitted.model, test.select("src", "dst", true_sign="sign"))
    predictions = run.engine.keep(scored.select(*_COLUMNS))

    metrics = measure(**predictions.scores())
    majority = 1 if fitted.report["positive"] >= fitted.report["negative"] else -1
    missed = (
        ("true_negative", "false_positive") if majority > 0 else ("true_positive", "false_negative")
    )
    metrics["majority_mistakes"] = sum(metrics["confusion"][cell] for cell in missed)
    metrics["majority_sign"] = majority
    return {"model": fitted.report, "metrics": metrics, **sections}, predictions


def _neither_empty(share: float, train: Frame, test: Frame) -> tuple[Frame, Frame]:
    if not (train.count() and test.count()):
        raise InputError(
            f"--train-share {share:g} leaves no edge to {'test' if train.count() else 'train'} on; "
            "choose a share nearer a half, or a larger graph"
        )
    return train, test


def _mean_and_spread(runs: Sequence[Line]) -> Line:
    """Each figure over the splits that define it; the spread is the sample standard deviation."""
    values = {key: [run[key] for run in runs if run[key] is not None] for key in _AVERAGED}
    means = {key: statistics.mean(some) if some else None for key, some in values.items()}
    spread = {
        key: statistics.stdev(some) if len(some) > 1 else None for key, some in values.items()
    }
    return means | {"spread": spread}
