"""What a page is made of. Positions are percentages, so charts fit any width with legible text."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

Point = tuple[float, float]


class Panel(NamedTuple):
    """A card on the page: ``templates/<kind>.html`` draws its ``figure``."""

    kind: str
    title: str
    caption: str
    figure: Any
    wide: bool = False


class Bar(NamedTuple):
    label: str
    text: str
    length: float
    style: str


class Grid(NamedTuple):
    """A table. The first ``names`` columns are text, and the rest numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1
    footnote: str = ""


class Series(NamedTuple):
    name: str
    style: str
    points: Sequence[Point]
    dots: Sequence[str] = ()  # if given, each point is marked and has this text as its tooltip


class Axis(NamedTuple):
    title: str
    ticks: list[tuple[float, str]]
    low: float
    high: float

    def place(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


class Plot(NamedTuple):
    x: Axis
    y: Axis
    series: list[Series]  # placed, with y running downward


def bars(rows: Sequence[tuple[str, float, str, str]]) -> list[Bar]:
    """Rows of (label, value, text, style), scaled so that the longest fills the width."""
    longest = max((value for _, value, _, _ in rows), default=0) or 1
    return [Bar(label, text, round(100 * n / longest, 2), style) for label, n, text, style in rows]


def plot(x: Axis, y: Axis, series: Sequence[Series]) -> Plot:
    """Lines on two axes, with their points converted to percentages of the plot."""
    placed = [
        line._replace(points=[(x.place(a), round(100 - y.place(b), 2)) for a, b in line.points])
        for line in series
    ]
    return Plot(x, y, placed)


def axis(title: str, high: float, show: Callable[[float], str], low: float = 0) -> Axis:
    """An axis that covers ``low..high`` in at most about five round steps.

    >>> [label for _, label in axis("Edges", 21_434, short).ticks]
    ['0', '5k', '10k', '15k', '20k', '25k']
    """
    rough = max((high - low) / 5, 1 if show is short else 0.001)
    power = 10 ** math.floor(math.log10(rough))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= rough)
    first = math.floor(low / step)
    last = max(math.ceil(high / step - 1e-9), first + 1)
    ticks = [
        (round(100 * (count - first) / (last - first), 2), show(count * step))
        for count in range(first, last + 1)
    ]
    return Axis(title, ticks, first * step, last * step)


def ending_at(scale: Axis, high: float) -> Axis:
    """The same axis without the empty part beyond ``high``."""
    end = scale.place(high)
    ticks = [(round(100 * place / end, 2), label) for place, label in scale.ticks if place <= end]
    return scale._replace(ticks=ticks, high=high)


def short(number: float) -> str:
    """A count in few characters.

    >>> short(950), short(1500), short(2e6)
    ('950', '1.5k', '2M')
    """
    for size, suffix in ((1e9, "B"), (1e6, "M"), (1e3, "k")):
        if number >= size:
            return f"{number / size:.4g}{suffix}"
    return f"{number:.4g}"


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def share_of(part: float, whole: float) -> str:
    """A share to one decimal, or a dash where there is no whole."""
    return f"{part / whole:.1%}" if whole else "\N{EN DASH}"
