"""A learner's accuracy over random splits."""

from __future__ import annotations

from signedspark.report.sections import Line, Report
from signedspark.report.summaries.fit import LEARNERS, model_section
from signedspark.report.summary import Section, Summary, counted, graph_section

_FIGURES = {
    "error": "Error",
    "auc": "AUC",
    "macro_f1": "Macro-F1",
    "mcc": "MCC",
    "calibration_error": "Calibration error",
}


def summarize(report: Report) -> Summary:
    split, metrics = report["split"], report["metrics"]
    majority = "positive" if metrics["majority_sign"] > 0 else "negative"
    average = f", on average over {split['repeats']} splits" if split["repeats"] > 1 else ""
    headline = (
        f"Trained on {split['train_share'] * 100:g}% of the edges, the "
        f"{LEARNERS[split['learner']]} got {metrics['error']:.1%} of the rest wrong{average}. "
        f"Always answering {majority} got {metrics['majority_mistakes'] / metrics['edges']:.1%} "
        "wrong."
    )
    sections = [_accuracy(report)]
    if share := metrics.get("reverse_share"):
        rest = metrics["without_reverse"]
        headline += f" Training held the reverse of {share:.1%} of the test edges"
        headline += (
            f"; of the others the model got {rest['error']:.1%} wrong." if rest["edges"] else "."
        )
        title = f"On the {counted(round(rest['edges']), 'test edge')} with no reverse in training"
        sections += [Section(title, _figures(rest))] if rest["edges"] else []
    return Summary(headline, [*sections, model_section(report), graph_section(report)])


def _figures(metrics: Line) -> list[tuple[str, str]]:
    facts = []
    for key, name in _FIGURES.items():
        mean, spread = metrics[key], metrics["spread"][key]
        text = "undefined" if mean is None else f"{mean:.4f}"
        facts.append((name, text if spread is None else f"{text} (sd {spread:.4f})"))
    return facts


def _accuracy(report: Report) -> Section:
    metrics, facts = report["metrics"], _figures(report["metrics"])
    if bound := report.get("risk_bound"):
        limit = f"error at most {bound['error']:.1%}, at {bound['confidence']:.0%} confidence"
        facts.append(("Bound from training", limit))
    return Section(f"Accuracy on {counted(round(metrics['edges']), 'test edge')}", facts)
