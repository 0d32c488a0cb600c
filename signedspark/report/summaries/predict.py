"""What was predicted, and from which labels."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summaries.fit import model_section
from signedspark.report.summaries.label import audit_sentences
from signedspark.report.summaries.select import guarantee_section, plan_section
from signedspark.report.summary import PREDICTORS, Section, Summary, graph_section, with_share
from signedspark.wording import counted


def summarize(report: Report) -> Summary:
    made, labels = report["predictions"], report["labels"]
    headline = (
        f"The {PREDICTORS[report['decoder']]} predicted "
        f"{counted(made['edges'] - made['no_sign'], 'edge')}: {made['positive']:,} positive and "
        f"{made['negative']:,} negative."
    )
    headline += audit_sentences(report)
    if "plan" not in report:
        return Summary(
            headline, [_predictions(report), model_section(report), graph_section(report)]
        )
    if labels["unanswered"]:
        headline += (
            f" Of {report['plan']['queries']:,} queries, {labels['unanswered']:,} had no answer."
        )
    if made["no_sign"]:
        headline += (
            f" That leaves {counted(made['no_sign'], 'edge')} without a sign; --decoder pooled "
            "predicts every edge."
        )
    details = [model_section(report)] if "model" in report else []
    details += [plan_section(report), guarantee_section(report)]
    return Summary(headline, [_predictions(report), _labels(report)], details)


def _predictions(report: Report) -> Section:
    made = report["predictions"]
    names = {
        "positive": "Positive",
        "negative": "Negative",
        "no_circuit_sign": "No sign from the circuit rule",
        "against_circuit": "Differ from the circuit rule",
    }
    facts = [
        (name, with_share(made[key], made["edges"])) for key, name in names.items() if made.get(key)
    ]
    return Section("Predictions", [("Unlabelled edges", f"{made['edges']:,}"), *facts])


def _labels(report: Report) -> Section:
    labels = report["labels"]
    names = {
        "unanswered": "Unanswered",
        "extra": "On test edges",
        "outside": "Outside the plan",
        "cancelled": "Cancelled out",
        "self_loops": "Self-loops dropped",
        "unusable": "Rows skipped",
    }
    facts = [("Queries answered", with_share(labels["answered"], report["plan"]["queries"]))]
    facts += [(name, f"{labels[key]:,}") for key, name in names.items() if labels[key]]
    return Section("Labels", facts)
