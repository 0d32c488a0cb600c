"""A learner's accuracy on edges that were held out, at random or by time."""

from __future__ import annotations

from signedspark.report.sections import Line, Report
from signedspark.report.summaries.fit import model_section
from signedspark.report.summary import PREDICTORS, Section, Summary, graph_section, majority
from signedspark.wording import counted

_FIGURES = {
    "error": "Error",
    "auc": "AUC",
    "macro_f1": "Macro-F1",
    "mcc": "MCC",
    "calibration_error": "Calibration error",
    "log_loss": "Log loss",
}
_PARTS = {"unseen": "with an unseen node", "without_reverse": "with no reverse edge in training"}


def summarize(report: Report) -> Summary:
    split, metrics = report["split"], report["metrics"]
    which, each = ("the earliest ", "seeds") if split.get("by_time") else ("", "splits")
    average = f", on average over {split['repeats']} {each}" if split["repeats"] > 1 else ""
    headline = (
        f"Trained on {which}{split['train_share'] * 100:g}% of the edges, the "
        f"{PREDICTORS[split['learner']]} got {metrics['error']:.1%} of the rest wrong{average}. "
        f"Always answering {majority(metrics)} got "
        f"{metrics['majority_mistakes'] / metrics['edges']:.1%} wrong."
    )
    if metrics["log_loss"] > metrics["constant_log_loss"]:
        headline += " Its probabilities were worse than always giving the base rate."
    if share := metrics.get("reverse_share"):
        headline += f" For {share:.1%} of the test edges, the reverse edge was in the training set."
    sections = [_accuracy(report), *part_sections(metrics), graph_section(report)]
    return Summary(headline, sections, [model_section(report)])


def figures(metrics: Line, *keys: str) -> list[tuple[str, str]]:
    """These metrics as (label, text), with any standard deviation and the baseline log loss."""
    facts = []
    for key in keys:
        mean, spread = metrics[key], metrics.get("spread", {}).get(key)
        text = "undefined" if mean is None else f"{mean:.4f}"
        text += "" if spread is None else f" (sd {spread:.4f})"
        if key == "log_loss" and mean is not None:
            text += f"; base rate alone: {metrics['constant_log_loss']:.4f}"
        facts.append((_FIGURES[key], text))
    return facts


def part_sections(metrics: Line) -> list[Section]:
    """A section on the harder test edges, such as those with an unseen node, if there are any."""
    parts = [key for key in _PARTS if metrics.get(key, {}).get("edges")]
    facts = [
        (f"{max(1, round(metrics[key]['edges'])):,} {_PARTS[key]}", _in_brief(metrics[key]))
        for key in parts
        if key == "unseen" or metrics["reverse_share"]
    ]
    return [Section("Among those edges", facts)] if facts else []


def _in_brief(metrics: Line) -> str:
    auc = "" if metrics["auc"] is None else f"AUC {metrics['auc']:.3f}, "
    return (
        f"error {metrics['error']:.1%}, {auc}log loss {metrics['log_loss']:.3f} "
        f"(base rate alone: {metrics['constant_log_loss']:.3f})"
    )


def _accuracy(report: Report) -> Section:
    metrics, facts = report["metrics"], figures(report["metrics"], *_FIGURES)
    if bound := report.get("risk_bound"):
        limit = f"error at most {bound['error']:.1%}, at {bound['confidence']:.0%} confidence"
        facts.append(("Bound from training", limit))
    return Section(f"Accuracy on {counted(round(metrics['edges']), 'test edge')}", facts)
