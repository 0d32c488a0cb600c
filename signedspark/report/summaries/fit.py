"""What a model was learned from, and what it is."""

from __future__ import annotations

from signedspark.report.sections import Line, Report
from signedspark.report.summary import PREDICTORS, Section, Summary, graph_section
from signedspark.wording import counted

_CLASSIFIERS = {
    "full": "boosted trees and a small neural network",
    "forward": "trained to predict later edges from earlier ones",
    "few-labels": "logistic regression (few labels)",
    "few-cycles": "logistic regression (few cycles among the labels)",
    "constant": "a constant (the labels lack one of the signs)",
}
_SHOWN_GROUPS = 4


def summarize(report: Report) -> Summary:
    model = report["model"]
    headline = (
        f"Fitted the {PREDICTORS[model['learner']]} to {counted(model['labels'], 'label')} on "
        f"{counted(report['graph']['nodes'], 'node')}."
    )
    if (risk := report.get("risk")) and risk["edges"]:
        headline += (
            f" Refitted with a tenth of them held out, it got {risk['error']:.1%} of that tenth "
            f"wrong ({risk['confidence']:.0%} interval {risk['low']:.1%} to {risk['high']:.1%})."
        )
    return Summary(headline, [model_section(report), graph_section(report)])


def model_section(report: Report) -> Section:
    """The report's ``model``, and its ``clustering`` if it has one."""
    model = report["model"]
    facts = [
        ("Learner", model["learner"]),
        ("Labels", f"{model['positive']:,} positive, {model['negative']:,} negative"),
    ]
    if "directed" in model:
        facts.append(("Direction", "kept" if model["directed"] else "ignored"))
    if "combiner" in model:
        facts.append(("Classifier", _CLASSIFIERS[model["combiner"]]))
        facts.append(("Threshold", _threshold(dict(model))))
    if "time" in model:
        facts.append(("Time column", str(model["time"])))
    if model.get("events", model["labels"]) > model["labels"]:
        facts.append(("Events since the fit", f"{model['events'] - model['labels']:,}"))
    if groups := model.get("leans_on", [])[:_SHOWN_GROUPS]:
        facts.append(("Relies most on", "; ".join(it.get("title", it["signal"]) for it in groups)))
    if model["fitted_on"] == "executors":
        facts.append(("Fitted on", "Spark's executors"))
    if found := report.get("clustering"):
        facts.append(("Clusters", f"{found['clusters']:,}"))
        cost = f"{found['cost']:,}; no clustering makes fewer than {found['lower_bound']:,}"
        facts.append(("Training mistakes", cost))
    return Section("Model", facts)


def _threshold(model: Line) -> str:
    text, goal = f"{model['threshold']:.3g}", model["threshold_goal"]
    text += "" if goal[0] in ".0" else f" ({goal})"
    if "held_out_precision" in model:
        text += (
            f"; on held-out labels it finds {model['held_out_recall']:.0%} of the negatives, with "
            f"a precision of {model['held_out_precision']:.0%}"
        )
    return text
