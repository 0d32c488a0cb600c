"""Panels to act on: a queue of explained pairs, suspect labels, and risky or harsh nodes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from signedspark.report.html.charts import Axis, Grid, Panel
from signedspark.report.sections import Line, Report
from signedspark.report.summaries.nodes import ROLES, signs_of
from signedspark.report.summary import capitalized
from signedspark.wording import chance, clipped, counted

_SHOWN_GROUPS = 5
_BASE = "contribution_base"


class Stride(NamedTuple):
    """One line of a waterfall: a bar between two places, and the probability that it ends at."""

    label: str
    left: float
    width: float
    style: str
    change: str
    chance: str


class Waterfall(NamedTuple):
    title: str
    chance: str
    reasons: str
    strides: list[Stride]
    threshold: float  # its place


class Interval(NamedTuple):
    """A figure and its interval, as percentages."""

    name: str
    signs: str
    text: str
    low: float
    value: float
    high: float


def decision_panels(report: Report) -> Iterator[Panel]:
    if (top := report.get("top")) and top["rows"]:
        yield _waterfalls(report)
    if (found := report.get("review")) and found["rows"]:
        yield _suspects(found)
    if nodes := report.get("nodes"):
        yield _intervals("The riskiest nodes", nodes["riskiest"], "risk")
        yield _intervals("The harshest nodes", nodes["harshest"], "harshness")


def _waterfalls(report: Report) -> Panel:
    top, about = report["top"], report["explanation"]
    threshold = report["model"].get("threshold", 0.5)
    cut = math.log(threshold / (1 - threshold))
    steps = [_steps(row["contributions"], about["groups"]) for row in top["rows"]]
    levels = [
        list(accumulate((it for _, it in own), initial=row["contributions"][_BASE]))
        for row, own in zip(top["rows"], steps, strict=True)
    ]
    scale = Axis("", [], min(cut, *map(min, levels)) - 0.3, max(cut, *map(max, levels)) + 0.3)

    def strides(own: list[tuple[str, float]], level: list[float]) -> Iterator[Stride]:
        start = capitalized(about["compared_with"])
        yield Stride(start, scale.place(level[0]), 0, "base", "", _chance(level[0]))
        for (label, change), ends in zip(own, pairwise(level), strict=True):
            left, right = sorted(map(scale.place, ends))
            style, text = "fault" if change < 0 else "chosen", f"{change:+.2f}"
            yield Stride(label, left, round(right - left, 2), style, text, _chance(ends[1]))

    figure = [
        Waterfall(
            f"{rank}. {clipped(row['src'])} \N{RIGHTWARDS ARROW} {clipped(row['dst'])}",
            chance(row["p_positive"]),
            clipped(row["reasons"], 600),
            list(strides(own, level)),
            scale.place(cut),
        )
        for rank, (row, own, level) in enumerate(zip(top["rows"], steps, levels, strict=True), 1)
    ]
    caption = (
        f"Each starts from {about['compared_with']}. Each bar is what one group of features adds "
        "to the log-odds, followed by the chance of a positive sign so far. The dotted line is "
        f"the threshold, {threshold:.3g}."
    )
    if rest := top["pairs"] - len(figure):
        caption += f" The table `top` has {counted(rest, 'more pair')}."
    return Panel("waterfalls", "The pairs likeliest to be negative", caption, figure, wide=True)


def _steps(contributions: Line, titles: dict[str, str]) -> list[tuple[str, float]]:
    """The largest groups, and then all the others as one."""
    names = sorted(titles, key=lambda name: -abs(contributions[name]))
    shown = names if len(names) <= _SHOWN_GROUPS + 1 else names[:_SHOWN_GROUPS]
    steps = [(clipped(titles[name]), contributions[name]) for name in shown]
    rest = [contributions[name] for name in names[len(shown) :]]
    return steps + [(f"{len(rest)} other groups", sum(rest))] * bool(rest)


def _chance(log_odds: float) -> str:
    return chance(0.5 + math.tanh(log_odds / 2) / 2)


def _suspects(found: Line) -> Panel:
    rows = [
        (
            clipped(row["src"]),
            clipped(row["dst"]),
            "positive" if row["given_sign"] > 0 else "negative",
            clipped(row["reasons"], 600),
            chance(row["label_quality"]),
        )
        for row in found["rows"]
    ]
    rest = found["suspects"] - len(rows)
    footnote = f"queries.csv has {rest:,} more, and your own columns." if rest else ""
    caption = "Each label was judged by a model that had not seen it. Counts leave the label out."
    header = ("src", "dst", "Given", "Why it looks wrong", "Chance of that sign")
    return Panel("grid", "The worst labels", caption, Grid(header, rows, 4, footnote), wide=True)


def _intervals(title: str, nodes: list[Line], name: str) -> Panel:
    rows = [
        Interval(
            clipped(node["id"]),
            signs_of(node, name),
            chance(node[name]),
            *(round(100 * node[name + end], 1) for end in ("_low", "", "_high")),
        )
        for node in nodes
    ]
    caption = (
        f"The signs that each {ROLES[name][0]}, and its {name} from 0 to 100%. The line is an "
        "interval, which is long where little is known."
    )
    return Panel("intervals", title, caption, rows)
