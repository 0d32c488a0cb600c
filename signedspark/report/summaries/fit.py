"""What a model was learned from, and what it is."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summary import PREDICTORS, Section, Summary, graph_section
from signedspark.wording import counted

_COMBINERS = {
    "full": "boosted trees and a small network",
    "forward": "boosted trees, trained forward in time",
    "few-labels": "logistic regression (few labels)",
    "few-cycles": "logistic regression (few cycles among the labels)",
    "constant": "the base rate (no labels of both signs)",
}
_MOST_SIGNALS = 4


def summarize(report: Report) -> Summary:
    model = report["model"]
    headline = (
        f"Fitted the {PREDICTORS[model['learner']]} to {counted(model['labels'], 'label')} on "
        f"{counted(report['graph']['nodes'], 'node')}."
    )
    if (risk := report.get("risk")) and risk["edges"]:
        headline += (
            f" Fitted again without a tenth of them, it got {risk['error']:.1%} of that tenth "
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
        facts.append(("Classifier", _COMBINERS[model["combiner"]]))
        facts.append(("Positive from", f"{model['threshold']:.3g} ({model['threshold_goal']})"))
    if "time" in model:
        facts.append(("Column of times", str(model["time"])))
    if leaned := model.get("leans_on", [])[:_MOST_SIGNALS]:
        facts.append(("Leans on", ", ".join(line["signal"] for line in leaned)))
    if model["fitted_on"] == "executors":
        facts.append(("Fitted on", "the executors"))
    if found := report.get("clustering"):
        facts.append(("Clusters", f"{found['clusters']:,}"))
        cost = f"{found['cost']:,}; no partition makes under {found['lower_bound']:,}"
        facts.append(("Training mistakes", cost))
    return Section("Model", facts)
