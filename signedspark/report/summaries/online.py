"""``online`` in words."""

from __future__ import annotations

from signedspark.report.sections import Line, Report
from signedspark.report.summary import PREDICTORS, Section, Summary, graph_section, with_share
from signedspark.wording import counted

_ORDERS = {"file": "in file order", "shuffled": "in random order", "time": "in time order"}


def summarize(report: Report) -> Summary:
    online, metrics = report["online"], report["metrics"]
    headline = (
        f"The {PREDICTORS[online['learner']]} made {counted(metrics['mistakes'], 'mistake')} on "
        f"{counted(metrics['edges'], 'edge')} {_ORDERS[online['order']]} ({metrics['error']:.1%}). "
        f"Answering the majority sign so far made {metrics['majority_mistakes']:,}."
    )
    sections = [_accuracy(report)]
    if "delta" in online:
        sections.append(_guarantee(online))
    return Summary(headline, [*sections, graph_section(report)])


def _accuracy(report: Report) -> Section:
    metrics, curve = report["metrics"], report["online"]["curve"]
    facts = [
        ("Mistakes", with_share(metrics["mistakes"], metrics["edges"])),
        ("Majority sign so far", with_share(metrics["majority_mistakes"], metrics["edges"])),
    ]
    if metrics["edges"] >= 100:
        earlier = curve[len(curve) * 9 // 10 - 1]
        late = metrics["mistakes"] - earlier["mistakes"], metrics["edges"] - earlier["step"]
        facts.append(("Mistakes in the last tenth", with_share(*late)))
    scores = {"MCC": metrics["mcc"], "Macro-F1": metrics["macro_f1"], "AUC": metrics["auc"]}
    facts += [(name, f"{score:.3f}") for name, score in scores.items() if score is not None]
    return Section("Accuracy", facts)


def _guarantee(online: Line) -> Section:
    facts = [
        ("Clustering index, Delta", f"{online['delta']:,}"),
        ("Labellings with that Delta", f"{online['version_space']:,}"),
    ]
    if "assumed_delta" in online:
        facts.append(("Halving was told that Delta is", f"{online['assumed_delta']:,}"))
    bound = online["mistake_bound"]
    promise = "none, for a wrong Delta" if bound is None else f"at most {int(bound):,}"
    return Section("Guarantee", [*facts, ("Mistakes in any edge order", promise)])
