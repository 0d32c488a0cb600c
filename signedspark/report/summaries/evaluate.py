"""The mistakes of an evaluation, beside its baselines."""

from __future__ import annotations

from signedspark.report.sections import Report
from signedspark.report.summaries import holdout
from signedspark.report.summaries.fit import model_section
from signedspark.report.summaries.label import audit_sentences, rounds_section, spending
from signedspark.report.summaries.select import guarantee_section, plan_section
from signedspark.report.summary import Section, Summary, counted, graph_section, with_share

RULES = {"pooled": "pooled model", "circuit": "circuit rule"}
CURVES = {"adaptive": "Rounds", "random": "Random labels", "cccc": "CCCC", "majority": "Majority"}
_LISTED_CHUNKS = 8


def summarize(report: Report) -> Summary:
    if "split" in report:
        return holdout.summarize(report)
    if "curves" in report:
        return _in_rounds(report)
    sections = [graph_section(report), plan_section(report), guarantee_section(report)]
    if not report["plan"]["test_edges"]:
        return Summary("Every edge is a query, so there was nothing to predict.", sections)
    results = [_mistakes(report), *holdout.unseen_sections(report["metrics"])]
    if "sweep" in report:
        results.append(_sweep(report))
    if len(report["chunks"]) > 1:
        sections.append(_by_chunk(report))
    return Summary(_headline(report), results + sections)


def _in_rounds(report: Report) -> Summary:
    sections = [rounds_section(report), model_section(report), graph_section(report)]
    if not report["plan"]["test_edges"]:
        return Summary("Every edge is a query, so there was nothing to predict.", sections)
    metrics, curves = report["metrics"], report["curves"]
    headline = (
        f"After {spending(report)}, the pooled model got {metrics['mistakes']:,} of the other "
        f"{metrics['edges']:,} wrong ({metrics['error']:.1%}). As many random labels leave "
        f"{counted(curves['random'][-1]['mistakes'], 'mistake')}."
    )
    rivals = [
        (
            CURVES[name],
            f"{with_share(curve[-1]['mistakes'], curve[-1]['test_edges'])} after "
            f"{counted(curve[-1]['queries'], 'query', 'queries')}"
            if curve
            else "out of reach: its spanning forests alone cost more",
        )
        for name, curve in curves.items()
        if name != "majority"
    ]
    results = [_mistakes(report), Section("Mistakes on the edges that each way leaves", rivals)]
    results += holdout.unseen_sections(metrics)
    return Summary(headline + audit_sentences(report), results + sections)


def _majority(report: Report) -> str:
    return "positive" if report["metrics"]["majority_sign"] > 0 else "negative"


def _headline(report: Report) -> str:
    plan, metrics = report["plan"], report["metrics"]
    mistakes, baseline = metrics["mistakes"], metrics["majority_mistakes"]
    verdict = "better than" if mistakes < baseline else "worse than"
    return (
        f"After {counted(plan['queries'], 'query', 'queries')} ({plan['query_share']:.1%} of the "
        f"edges), the {RULES[report['decoder']]} got {mistakes:,} of the other "
        f"{plan['test_edges']:,} wrong ({metrics['error']:.1%}). That is "
        f"{'the same as' if mistakes == baseline else verdict} always answering "
        f"{_majority(report)} ({baseline / plan['test_edges']:.1%})."
    )


def _mistakes(report: Report) -> Section:
    metrics, tests = report["metrics"], report["plan"]["test_edges"]
    counts = {
        RULES[report["decoder"]].capitalize(): metrics["mistakes"],
        "Circuit rule": metrics.get("circuit_mistakes"),
        f"Always {_majority(report)}": metrics["majority_mistakes"],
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
        facts.insert(2, ("  its log loss", holdout.figures(metrics, "log_loss")[0][1]))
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
    return Section("Mistakes against labels spent", facts)


def _by_chunk(report: Report) -> Section:
    chunks = report["chunks"]
    facts = [
        (
            f"Chunk {line['chunk']}",
            f"{with_share(line['mistakes'], line['test_edges'])}; "
            f"always {_majority(report)} {line['majority_mistakes']:,}",
        )
        for line in chunks[:_LISTED_CHUNKS]
    ]
    if len(chunks) > _LISTED_CHUNKS:
        facts.append(("The rest", f"{len(chunks) - _LISTED_CHUNKS:,} more in the JSON report"))
    return Section("Mistakes by chunk", facts)
