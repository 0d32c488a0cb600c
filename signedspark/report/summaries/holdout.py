"""A learner's accuracy on edges that were held out, at random or by time."""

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
    "log_loss": "Log loss",
}
_OF_A_PART = ("error", "auc", "log_loss")


def summarize(report: Report) -> Summary:
    split, metrics = report["split"], report["metrics"]
    majority = "positive" if metrics["majority_sign"] > 0 else "negative"
    which, each = ("the earliest ", "seeds") if split.get("by_time") else ("", "splits")
    average = f", on average over {split['repeats']} {each}" if split["repeats"] > 1 else ""
    headline = (
        f"Trained on {which}{split['train_share'] * 100:g}% of the edges, the "
        f"{LEARNERS[split['learner']]} got {metrics['error']:.1%} of the rest wrong{average}. "
        f"Always answering {majority} got {metrics['majority_mistakes'] / metrics['edges']:.1%} "
        "wrong."
    )
    if metrics["log_loss"] > metrics["constant_log_loss"]:
        headline += " Its probabilities were worse than a constant."
    sections = [_accuracy(report), *unseen_sections(metrics)]
    if share := metrics.get("reverse_share"):
        rest = metrics["without_reverse"]
        headline += f" Training held the reverse of {share:.1%} of the test edges"
        headline += (
            f"; of the others the model got {rest['error']:.1%} wrong." if rest["edges"] else "."
        )
        sections += _part(rest, "with no reverse in training")
    return Summary(headline, [*sections, model_section(report), graph_section(report)])


def figures(metrics: Line, *keys: str) -> list[tuple[str, str]]:
    """These figures as facts, with any spread, and the log loss beside the constant's."""
    facts = []
    for key in keys:
        mean, spread = metrics[key], metrics.get("spread", {}).get(key)
        text = "undefined" if mean is None else f"{mean:.4f}"
        text += "" if spread is None else f" (sd {spread:.4f})"
        if key == "log_loss" and mean is not None:
            text += f"; a constant's is {metrics['constant_log_loss']:.4f}"
        facts.append((_FIGURES[key], text))
    return facts


def unseen_sections(metrics: Line) -> list[Section]:
    """One, if any test edge has an end of which the model had seen no label."""
    return _part(metrics["unseen"], "with an unseen end") if "unseen" in metrics else []


def _part(metrics: Line, which: str) -> list[Section]:
    title = f"On the {counted(max(1, round(metrics['edges'])), 'test edge')} {which}"
    return [Section(title, figures(metrics, *_OF_A_PART))] if metrics["edges"] else []


def _accuracy(report: Report) -> Section:
    metrics, facts = report["metrics"], figures(report["metrics"], *_FIGURES)
    if bound := report.get("risk_bound"):
        limit = f"error at most {bound['error']:.1%}, at {bound['confidence']:.0%} confidence"
        facts.append(("Bound from training", limit))
    return Section(f"Accuracy on {counted(round(metrics['edges']), 'test edge')}", facts)
