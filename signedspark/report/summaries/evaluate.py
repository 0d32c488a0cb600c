"""The mistakes of an evaluation, beside its baselines."""

from __future__ import annotations

from signedspark.report.sections import Line, Report
from signedspark.report.summaries.fit import model_section
from signedspark.report.summaries.label import audit_sentences, rounds_section, spending
from signedspark.report.summaries.select import guarantee_section, plan_section
from signedspark.report.summary import (
    PREDICTORS,
    Section,
    Summary,
    capitalized,
    graph_section,
    majority,
    with_share,
)
from signedspark.wording import counted

CURVES = {"adaptive": "Adaptive", "random": "Random labels", "cccc": "CCCC", "majority": "Majority"}
_NOTHING_LEFT = "Every edge had to be labelled, so there was nothing to predict."
_FIGURES = {
    "error": "Error",
    "auc": "AUC",
    "macro_f1": "Macro-F1",
    "mcc": "MCC",
    "calibration_error": "Calibration error",
    "log_loss": "Log loss",
    "average_precision": "Average precision",
}
_PARTS = {"unseen": "with an unseen node", "without_reverse": "with no reverse edge in training"}


def summarize(report: Report) -> Summary:
    if "plan" not in report:
        return _held_out(report)
    if "curves" in report:
        return _in_rounds(report)
    graph, details = graph_section(report), [plan_section(report), guarantee_section(report)]
    if not report["plan"]["test_edges"]:
        return Summary(_NOTHING_LEFT, [graph], details)
    results = [_mistakes(report), *_part_sections(report["metrics"])]
    if "sweep" in report:
        results.append(_sweep(report))
    if report["decoder"] == "circuit":
        results.append(details.pop())
    return Summary(_headline(report), [*results, graph], details)


def _in_rounds(report: Report) -> Summary:
    details = [rounds_section(report), model_section(report)]
    if not report["plan"]["test_edges"]:
        return Summary(_NOTHING_LEFT, [graph_section(report)], details)
    metrics, curves = report["metrics"], report["curves"]
    headline = (
        f"After {spending(report)}, the pooled model got {metrics['mistakes']:,} of the other "
        f"{metrics['edges']:,} wrong ({metrics['error']:.1%})."
    )
    rivals = [
        (
            CURVES[name],
            f"{with_share(curve[-1]['mistakes'], curve[-1]['test_edges'])} after "
            f"{counted(curve[-1]['queries'], 'query', 'queries')}"
            if curve
            else "not possible: it needs more labels than the budget",
        )
        for name, curve in curves.items()
        if name in ("random", "cccc")
    ]
    others = Section("Mistakes with other ways to choose the labels", rivals)
    results = [_mistakes(report), *_part_sections(metrics), others, graph_section(report)]
    return Summary(headline + audit_sentences(report), results, details)


def _headline(report: Report) -> str:
    plan, metrics = report["plan"], report["metrics"]
    mistakes, baseline = metrics["mistakes"], metrics["majority_mistakes"]
    verdict = "better than" if mistakes < baseline else "worse than"
    return (
        f"With {plan['queries']:,} of the edges labelled ({plan['query_share']:.1%}), the "
        f"{PREDICTORS[report['decoder']]} got {mistakes:,} of the other {plan['test_edges']:,} "
        f"wrong ({metrics['error']:.1%}). That is "
        f"{'the same as' if mistakes == baseline else verdict} always answering "
        f"{majority(metrics)} ({baseline / plan['test_edges']:.1%})."
    )


def _mistakes(report: Report) -> Section:
    metrics, tests = report["metrics"], report["plan"]["test_edges"]
    counts = {
        capitalized(PREDICTORS[report["decoder"]]): metrics["mistakes"],
        "Circuit rule": metrics.get("circuit_mistakes"),
        f"Always {majority(metrics)}": metrics["majority_mistakes"],
    }
    names = {"auc": "AUC", "macro_f1": "macro-F1", "mcc": "MCC"}
    scores = [
        f"{name} {metrics[key]:.3f}" for key, name in names.items() if metrics[key] is not None
    ]
    facts = [
        (label, with_share(mistakes, tests))
        for label, mistakes in counts.items()
        if mistakes is not None
    ]
    facts.insert(1, ("  its scores", ", ".join(scores)))
    if "log_loss" in metrics:
        facts.insert(2, ("  its log loss", _figure(metrics, "log_loss")))
    return Section(f"Mistakes on {counted(tests, 'test edge')}", facts)


def _sweep(report: Report) -> Section:
    facts = [
        (
            f"rho {line['rho']:g}",
            f"{line['queries']:,} queries ({line['query_share']:.1%}), mistakes "
            + with_share(line["mistakes"], line["test_edges"]),
        )
        for line in report["sweep"]
    ]
    return Section("Mistakes by number of labels", facts)


def _held_out(report: Report) -> Summary:
    """A learner's accuracy on edges that were held out, or that came after a stored model."""
    metrics, learner = report["metrics"], PREDICTORS[report["model"]["learner"]]
    if not metrics["edges"] and "split" not in report:
        return Summary(f"There was no edge to measure the {learner} on.", [])
    refreshed = ""
    if backtest := report.get("backtest"):
        how_often = f"every {backtest['refresh']}" if backtest["period"] else "at every new time"
        refreshed = f" and updated {how_often}" + " time units" * how_often[-1].isdigit()
    if split := report.get("split"):
        which, each = ("the earliest ", "seeds") if split.get("by_time") else ("", "splits")
        trained = f"Trained on {which}{split['train_share'] * 100:g}% of the edges"
        tested = "the rest wrong"
        tested += f", on average over {split['repeats']} {each}" if split["repeats"] > 1 else ""
    else:
        trained, tested = "As stored", f"{counted(metrics['edges'], 'edge')} wrong"
    headline = (
        f"{trained}{refreshed}, the {learner} got {metrics['error']:.1%} of {tested}. "
        f"Always answering {majority(metrics)} got "
        f"{metrics['majority_mistakes'] / metrics['edges']:.1%} wrong."
    )
    if metrics["log_loss"] > metrics["constant_log_loss"]:
        headline += " Its probabilities were worse than always giving the base rate."
    if share := metrics.get("reverse_share"):
        headline += f" For {share:.1%} of the test edges, the reverse edge was in the training set."
    sections = [
        _accuracy(report),
        *_top_sections(metrics),
        *_part_sections(metrics),
        graph_section(report),
    ]
    return Summary(headline, sections, [model_section(report)])


def _top_sections(metrics: Line) -> list[Section]:
    """A section on the edges that were scored lowest, if there are enough of them."""
    facts = [
        (
            f"Top {it['k']:,}",
            f"{it['precision']:.0%} are negative, which is {it['recall']:.1%} of all negatives",
        )
        for it in metrics["top_k"][:3]
    ]
    return [Section("Among the edges likeliest to be negative", facts)] if facts else []


def _part_sections(metrics: Line) -> list[Section]:
    """A section on the harder test edges, such as those with an unseen node, if there are any."""
    parts = [key for key in _PARTS if metrics.get(key, {}).get("edges")]
    facts = [
        (f"{max(1, round(metrics[key]['edges'])):,} {_PARTS[key]}", _in_brief(metrics[key]))
        for key in parts
        if key == "unseen" or metrics["reverse_share"]
    ]
    return [Section("Among those edges", facts)] if facts else []


def _figure(metrics: Line, key: str) -> str:
    """A metric, with any standard deviation and the baseline log loss."""
    mean, spread = metrics[key], metrics.get("spread", {}).get(key)
    text = "undefined" if mean is None else f"{mean:.4f}"
    text += "" if spread is None else f" (sd {spread:.4f})"
    if key == "log_loss" and mean is not None:
        text += f"; base rate alone: {metrics['constant_log_loss']:.4f}"
    return text


def _in_brief(metrics: Line) -> str:
    auc = "" if metrics["auc"] is None else f"AUC {metrics['auc']:.3f}, "
    return (
        f"error {metrics['error']:.1%}, {auc}log loss {metrics['log_loss']:.3f} "
        f"(base rate alone: {metrics['constant_log_loss']:.3f})"
    )


def _accuracy(report: Report) -> Section:
    metrics = report["metrics"]
    facts = [(label, _figure(metrics, key)) for key, label in _FIGURES.items()]
    if bound := report.get("risk_bound"):
        limit = f"error at most {bound['error']:.1%}, at {bound['confidence']:.0%} confidence"
        facts.append(("Bound from training", limit))
    return Section(f"Accuracy on {counted(round(metrics['edges']), 'test edge')}", facts)
