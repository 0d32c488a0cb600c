"""Panels about predictions: how many were wrong, how sure they were, and what they rest on."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import datetime, timedelta

from signedspark.report.html.charts import (
    Axis,
    Grid,
    Panel,
    Series,
    axis,
    bars,
    ending_at,
    percent,
    plot,
    share_of,
    short,
)
from signedspark.report.sections import Line, Report
from signedspark.report.summary import PREDICTORS, capitalized
from signedspark.wording import clipped

_SHOWN_GROUPS = 12


def accuracy_panels(report: Report) -> Iterator[Panel]:
    if report["command"] == "predict" and report["predictions"]["edges"]:
        yield _predicted_signs(report["predictions"])
    metrics = report.get("metrics") or {}
    if not metrics.get("edges"):
        return
    # Of repeated splits, the report has the mean mistakes, but the details of only the first.
    repeated = report.get("split", {}).get("repeats", 1) > 1
    mean, first = (" Mean of the splits.", " From the first split.") if repeated else ("", "")
    yield _noting(_mistakes(report), mean)
    if "confusion" in metrics:
        yield _noting(_confusion(metrics["confusion"]), first)
    if "online" in report:
        yield _mistake_curve(report)
    if "backtest" in report:
        yield _noting(_by_period(report["backtest"]), first)
    if len(points := metrics.get("precision_recall", ())) > 1:
        yield _noting(_precision_recall(points, metrics["confusion"]), first)
        yield _thresholds(points, metrics["edges"])
    if any(line["test_edges"] for line in report.get("sweep", ())):
        yield _sweep(report)
    if metrics.get("calibration"):
        yield _noting(_calibration(metrics["calibration"]), first)


def _noting(panel: Panel, note: str) -> Panel:
    return panel._replace(caption=panel.caption + note)


def _rules(report: Report) -> list[tuple[str, str, str]]:
    """The chosen rule and its baselines: a name, the key of its mistakes, and a style."""
    chosen = (
        report.get("decoder")
        or (report.get("online") or report.get("split") or report["model"])["learner"]
    )
    rules = [(capitalized(PREDICTORS[chosen]), "mistakes", "chosen")]
    metrics = report["metrics"]
    if chosen != "circuit" and "circuit_mistakes" in metrics:
        rules.append(("Circuit rule", "circuit_mistakes", "other"))
    if "majority_mistakes" in metrics:
        unnamed = "Majority sign so far" if "online" in report else "Always the majority sign"
        names = {1: "Always positive", -1: "Always negative"}
        name = names.get(metrics.get("majority_sign", 0), unnamed)
        rules.append((name, "majority_mistakes", "base"))
    return rules


def _mistakes(report: Report) -> Panel:
    metrics = report["metrics"]
    edges = metrics["edges"]
    rows = [
        (name, metrics[key], f"{metrics[key]:,.0f} · {share_of(metrics[key], edges)}", style)
        for name, key, style in _rules(report)
    ]
    caption = f"On the same {edges:,.0f} edges, each predicted without its sign. Shorter is better."
    return Panel("bars", "Mistakes", caption, bars(rows))


def _confusion(confusion: Line) -> Panel:
    cells = {
        "positive": (confusion["true_positive"], confusion["false_negative"]),
        "negative": (confusion["false_positive"], confusion["true_negative"]),
    }
    rows = [
        (truth, [(f"{n:,.0f}", share_of(n, sum(row)), n / (sum(row) or 1)) for n in row])
        for truth, row in cells.items()
    ]
    caught, negatives = confusion["true_negative"], sum(cells["negative"])
    called = caught + confusion["false_negative"]
    if not negatives:
        caption = "None of these edges is negative."
    elif not called:
        caption = "No edge was predicted negative."
    else:
        caption = (
            f"It found {caught / negatives:.0%} of the negative edges (recall), and "
            f"{caught / called:.0%} of its negative predictions were right (precision)."
        )
    return Panel("confusion", "Right and wrong, by sign", caption, rows)


def _precision_recall(points: list[Line], confusion: Line) -> Panel:
    curve = Series(
        "Thresholds",
        "chosen",
        [(point["recall"], point["precision"]) for point in points],
        [
            f"At {it['threshold']:g}: recall {it['recall']:.0%}, precision {it['precision']:.0%}"
            for it in points
        ],
    )
    caught = confusion["true_negative"]
    negatives, called = caught + confusion["false_positive"], caught + confusion["false_negative"]
    share = negatives / sum(confusion.values())
    series = [curve, Series("Chance", "base", [(0, share), (1, share)])]
    if called:
        used = Series("The one used", "other", [(caught / negatives, caught / called)], ["Used"])
        series.insert(0, used)
    axes = axis("Recall: negatives found", 1, percent), axis("Precision", 1, percent)
    caption = "A higher threshold finds more of the negative edges, and raises more false alarms."
    return Panel("plot", "Precision against recall", caption, plot(*axes, series))


def _thresholds(points: list[Line], edges: float) -> Panel:
    """The thresholds that come nearest to each eighth of the negatives."""
    nearest = {
        min(range(len(points)), key=lambda at: abs(points[at]["recall"] - n / 8))
        for n in range(1, 9)
    }
    usual = {at for at, point in enumerate(points) if point["threshold"] == 0.5}
    rows = [
        (
            f"{it['threshold']:g}",
            share_of(it["called"], edges),
            f"{it['precision']:.0%}",
            f"{it['recall']:.0%}",
        )
        for it in map(points.__getitem__, sorted(nearest | usual))
    ]
    caption = "Pass one to --threshold, or ask for a precision with --threshold precision=0.8."
    header = ("Threshold", "Called negative", "Precision", "Recall")
    return Panel("grid", "Choosing a threshold", caption, Grid(header, rows))


def _calibration(bins: list[Line]) -> Panel:
    observed = Series(
        "Edges, grouped by probability",
        "chosen",
        [(group["predicted"], group["observed"]) for group in bins],
        [
            f"{group['edges']:,.0f} edges: {group['predicted']:.1%} predicted, "
            f"{group['observed']:.1%} positive"
            for group in bins
        ],
    )
    gap = sum(group["edges"] * abs(group["predicted"] - group["observed"]) for group in bins)
    gap /= sum(group["edges"] for group in bins)
    ideal = Series("Perfect", "base", [(0, 0), (1, 1)])
    axes = axis("Predicted chance of positive", 1, percent), axis("Share positive", 1, percent)
    caption = (
        "On the diagonal, predicted probabilities match observed shares. The average gap is "
        f"{100 * gap:.1f} percentage points."
    )
    return Panel(
        "plot", "Can the probabilities be trusted?", caption, plot(*axes, [observed, ideal])
    )


def _sweep(report: Report) -> Panel:
    lines = sorted(report["sweep"], key=lambda line: line["queries"])
    tested = [line for line in lines if line["test_edges"]]
    series = [
        Series(
            name,
            style,
            [(line["queries"], line[key] / line["test_edges"]) for line in tested],
            [
                f"rho {line['rho']:g}: {line['queries']:,} labels, {line[key]:,} mistakes"
                for line in tested
            ],
        )
        for name, key, style in _rules(report)
    ]
    worst = max(error for line in series for _, error in line.points)
    x = axis("Labels used", tested[-1]["queries"], short, low=tested[0]["queries"])
    caption = "Each point is one value of rho, scored on the edges that it left unlabelled."
    figure = plot(x, axis("Error", worst, percent), series)
    return Panel("plot", "Mistakes by number of labels", caption, figure)


def _by_period(backtest: Line) -> Panel:
    curve, ticks = backtest["curve"], backtest["ticks_a_second"]

    def named(time: float) -> str:
        if ticks is None:
            return f"{time:.10g}"
        moment = datetime(1970, 1, 1) + timedelta(seconds=time / ticks)
        return f"{moment:%Y-%m-%d}" if end - start > 4 * 86_400 * ticks else f"{moment:%m-%d %H:%M}"

    start, end = curve[0]["time"], max(curve[-1]["time"], curve[0]["time"] + (ticks or 1))
    lines = (
        ("Pooled model", "log_loss", "chosen"),
        ("Base rate alone", "constant_log_loss", "base"),
    )
    series = [
        Series(
            name,
            style,
            [(point["time"], point[key]) for point in curve],
            [
                f"From {named(it['time'])}: {it['events']:,} events, log loss {it[key]:.3f}"
                for it in curve
            ],
        )
        for name, key, style in lines
    ]
    marks = [(100 * at / 3, named(start + (end - start) * at / 3)) for at in range(4)]
    worst = max(loss for line in series for _, loss in line.points)
    axes = Axis("Start of the period", marks, start, end), axis("Log loss", worst, "{:g}".format)
    caption = "Each period is scored from the events before it. Lower is better."
    if len(curve) < backtest["periods"]:
        caption += (
            f" The {backtest['periods']:,} periods are pooled into points of about equal size."
        )
    return Panel("plot", "Log loss by period", caption, plot(*axes, series), wide=True)


def _mistake_curve(report: Report) -> Panel:
    curve = report["online"]["curve"]
    series = [
        Series(name, style, [(0, 0), *((point["step"], point[key]) for point in curve)])
        for name, key, style in _rules(report)
    ]
    most = max(line.points[-1][1] for line in series)
    steps = curve[-1]["step"]
    axes = ending_at(axis("Edges seen", steps, short), steps), axis("Mistakes so far", most, short)
    caption = "The slope is the error rate, so a curve that flattens is a learner that improves."
    return Panel("plot", "Mistakes over time", caption, plot(*axes, series))


def _predicted_signs(made: Line) -> Panel:
    kinds = [("Positive", "positive", "chosen"), ("Negative", "negative", "other")]
    if made["no_sign"]:
        kinds.append(("No sign", "no_sign", "base"))
    rows = [
        (name, made[key], f"{made[key]:,} · {share_of(made[key], made['edges'])}", style)
        for name, key, style in kinds
    ]
    caption = "For the edges that had no label. Their true signs are unknown, so none is scored."
    return Panel("bars", "Predicted signs", caption, bars(rows), wide=True)


def model_panels(report: Report) -> Iterator[Panel]:
    if groups := report.get("model", {}).get("leans_on", [])[:_SHOWN_GROUPS]:
        losses = [(line.get("title", line["signal"]), line["loss"]) for line in groups]
        rows = [(clipped(title, 200), loss, f"+{loss:.1%}", "chosen") for title, loss in losses]
        caption = (
            "How much the training log loss rises when one feature group is replaced by its mean. "
            "Groups overlap, so a model retrained without one would lose less."
        )
        yield Panel("bars", "What the model relies on", caption, bars(rows))
