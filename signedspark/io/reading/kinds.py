"""What a column of times or attributes holds, as only the whole column can tell.

Each batch is read by what it shows itself, and counts the *forms* of its values. The counts add up
over batches and Spark's tasks, and then settle the column's *kind*. If any batch would have been
read otherwise under that kind, the source is read again. A model remembers the kinds.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple, TypeVar

from signedspark.errors import InputError
from signedspark.io.reading.dates import ORDERS, format_like, order_of
from signedspark.io.reading.ids import DIFFER_LITTLE
from signedspark.io.reading.numeric_dates import CERTAIN_LAYOUTS, LAYOUTS, has_mixed_units
from signedspark.io.reading.options import Request
from signedspark.io.reading.tally import Rows
from signedspark.io.reading.values import CATEGORIES, DATES, NUMBERS, PLAIN, kind_of

T = TypeVar("T")

_TYPED = re.compile("parquet|feather|delta|graphml|gexf|NetworkX|.*(table|Frame)")


class _Verdict(NamedTuple):
    kind: str
    read_again: bool = False
    warning: str = ""


def read_settled(read: Callable[[Request], Rows[T]], request: Request) -> Rows[T]:
    """Read a source, and again if need be. The report gains ``kinds`` and ``time_kind``."""
    rows = read(request)
    if (forms := rows.report.pop("forms", None)) is None:
        return rows
    source, columns = rows.report["source"], rows.report["columns"]
    forms_of = _by_column(forms)
    is_typed, features = bool(_TYPED.match(rows.report["format"])), {}
    for at, name in enumerate(columns.get("features", ())):
        column = _Column(source, name, forms_of[str(at)], kind_of(request, name), request)
        features[name] = column.as_attribute(is_typed)
    time = _Verdict("")
    if columns.get("time") is not None:
        kind = kind_of(request, None)
        time = _Column(source, columns["time"], forms_of["time"], kind, request).as_time()

    kinds, verdicts = {name: it.kind for name, it in features.items()}, [time, *features.values()]
    if any(it.read_again for it in verdicts):
        rows = read(request._replace(kinds=kinds, time_kind=time.kind))
        del rows.report["forms"]
    found = {"kinds": kinds, "time_kind": time.kind, "times_are_dates": bool(time.kind)}
    return rows._replace(
        report=rows.report | {key: it for key, it in found.items() if it},
        warnings=rows.warnings + [f"{source}: {it.warning}" for it in verdicts if it.warning],
    )


def _by_column(forms: Mapping[str, int]) -> Mapping[str, Counter[str]]:
    """Under ``time``, or a feature's number."""
    columns = defaultdict[str, Counter[str]](Counter)
    for key, count in forms.items():
        column, _, form = key.partition(":")
        columns[column][form] = count
    return columns


class _Column(NamedTuple):
    source: str
    name: str
    forms: Counter[str]
    asked: str  # the kind that it was read as, if any
    request: Request

    def as_time(self) -> _Verdict:
        """Its kind is empty if it holds plain numbers."""
        forms, digits = self.forms, [int(it) for it in self._values("digits")]
        if not forms["dates"]:
            if "%" in self.asked and forms["numbers"]:
                raise InputError(
                    f"{self.source}: no time in {self.name!r} has the format {self.asked!r}; "
                    "correct --time-format"
                )
            return self._as_numbers(digits) if forms["numbers"] else _Verdict(self.asked)
        if forms["numbers"] and (self.asked or set(digits) != {4}):  # years are dates too
            raise InputError(
                f"{self.source}: some times are numbers and others are dates, so they have no "
                "certain order; write them all in one way"
            )
        verdict = self._as_dates()
        if verdict.kind == PLAIN:
            raise InputError(f"{self.source}: {verdict.warning}")
        return verdict

    def as_attribute(self, is_typed: bool) -> _Verdict:
        forms, name = self.forms, repr(self.name)
        if self.asked == CATEGORIES or forms["declared"]:
            return _Verdict(CATEGORIES)
        clash = min(self._values("clash"), default="")
        if not self.asked and is_typed and (clash or forms["padded"]):
            return _Verdict(CATEGORIES, True)
        is_dated = forms["dates"] > forms["numbers"] + forms["text"]
        if self.asked != PLAIN and (self.asked or is_dated):
            verdict = self._as_dates()
            if verdict.kind == PLAIN and self.asked:
                raise InputError(f"{self.source}: {verdict.warning}")
            if verdict.kind == PLAIN:
                return verdict._replace(warning=f"{verdict.warning}. They were read as categories")
        else:
            verdict = _Verdict(PLAIN, bool(forms["spelled"]))
        if forms["text"] and forms["numbers"] + forms["dates"] > forms["spelled"] * (not is_dated):
            warning = (
                f"among the numbers or dates of {name} there is other text, which was read as "
                "categories; if it stands for a number or a missing value, write that or leave "
                "the cell empty"
            )
        elif clash and not self.asked:
            warning = (
                f"{clash} in {name} were read as one number; if they are codes, pass "
                f"--categorical {name}"
            )
        elif (alike := min(self._values("alike"), default="")) and not verdict.warning:
            warning = (
                f"some values of {name} {DIFFER_LITTLE}, and were read as different categories "
                f"({alike}); if they are the same, spell them alike"
            )
        else:
            return verdict
        return verdict._replace(warning=warning)

    def _as_numbers(self, digits: list[int]) -> _Verdict:
        if self.asked:
            return _Verdict("")
        if has_mixed_units(digits):
            warning = (
                f"the Unix times in {self.name!r} are in several units, such as seconds and "
                "milliseconds; each was read in the unit that makes it a likely date"
            )
            return _Verdict(DATES, True, warning)
        fitting = [it for it in LAYOUTS if not self.forms[f"not {it}"]]
        is_in_order = any(it.startswith("%Y") for it in fitting)
        if not fitting or is_in_order or self.request.time_kind == NUMBERS:
            return _Verdict("")
        if len(certain := [it for it in fitting if it in CERTAIN_LAYOUTS]) == 1:
            warning = f"the numbers in {self.name!r} were read as dates of the form {certain[0]}"
            return _Verdict(certain[0], True, warning)
        warning = (
            f"the times in {self.name!r} were ordered as numbers, but look like dates; if they "
            f"are, pass {_options(certain or fitting)}"
        )
        return _Verdict("", warning=warning)

    def _as_dates(self) -> _Verdict:
        """The kind is PLAIN if the order of day and month cannot be told."""
        forms, given = self.forms, self.request.options.time_format
        if "%" in self.asked:
            return _Verdict(self.asked)
        if not (example := min(self._values("example"), default="")):
            return _Verdict(self.asked or DATES, bool(forms["numbers"]) and not self.asked)
        possible = [order for order in ORDERS if not forms[f"not {order}"]]
        preferred = [it for it in (given and order_of(given), self.asked) if it in possible]
        differ = any(forms[f"{one} or {other}"] for one in possible for other in possible)
        if not possible or (differ and not preferred):
            cause = (
                "can be read in several ways" if possible else "have day and month in two orders"
            )
            advice = _options(format_like(example, it) for it in possible)
            warning = f"the dates in {self.name!r}, such as {example!r}, {cause}; "
            warning += f"pass {advice}" if possible else "write them all in one way"
            return _Verdict(PLAIN, True, warning)
        order = [*preferred, *possible][0]
        again = set(self._values("read")) != {order} or (forms["numbers"] and not self.asked)
        changed = (
            f"the dates in {self.name!r} are {order}, unlike those that the model learned from"
        )
        return _Verdict(order, bool(again), changed * (self.asked in ORDERS.keys() - {order}))

    def _values(self, form: str) -> list[str]:
        return [it.removeprefix(f"{form} ") for it in self.forms if it.startswith(f"{form} ")]


def _options(formats: Iterable[str]) -> str:
    return ", or ".join(f"--time-format {it!r}" for it in formats)
