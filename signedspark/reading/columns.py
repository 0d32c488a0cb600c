"""Which columns hold the two ends and the sign."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from signedspark.errors import InputError
from signedspark.reading.names import (
    SIGN_NAMES,
    is_row_number_name,
    is_sign_name,
    is_time_name,
    named_ends,
    simplify,
)
from signedspark.reading.options import ReadOptions, Request
from signedspark.reading.signs import is_number, is_sign, number_of, weight_of
from signedspark.tables.clashes import make_room

_EARLIEST_TIMESTAMP = 1e8  # 1973, in seconds; no rating scale comes near.


class NoQueryIdsError(InputError):
    """Answers were asked for, but the table has no query_id column."""


class Columns(NamedTuple):
    """A table's column names, and the position of each role."""

    names: tuple[str, ...]
    src: int
    dst: int
    sign: int | None  # Found even where signs are ignored, to tell rows from comments.
    time: int | None = None
    kept: tuple[tuple[int, str], ...] = ()  # Other columns to pass on, and their output names.
    warnings: tuple[str, ...] = ()


def choose_columns(
    source: str, names: Sequence[str] | None, sample: Sequence[Sequence[str]], request: Request
) -> Columns:
    """Give each role a column: by option, then by name, then by position and content.

    ``names`` is None for a table with no header. ``sample`` holds each column's first values.
    """
    options = request.options
    table = _Table(source, names, sample, options)
    if request.answers:
        return _answer_columns(table)
    src, dst = table.find("--src", options.src), table.find("--dst", options.dst)
    sign, time = table.find("--sign", options.sign), table.find("--time", request.time)
    given = [column for column in (src, dst, sign) if column is not None]
    if len(set(given)) < len(given):
        raise InputError(f"{source}: --src, --dst and --sign must name different columns")
    if names is None and not given:
        sign = _sign_out_of_place(table)
    src, dst = _choose_ends(table, src, dst, {sign, time})
    if sign is None:
        sign = _choose_sign(table, {src, dst, time}, needed=request.signs != "ignored")
    if sign is None and request.signs == "required":
        raise table.missing("sign", "name it with --sign; `select` works without signs")
    kept = _kept(table, src, dst, sign, request) if request.keep_columns else ()
    return Columns(table.names, src, dst, sign, time, kept, tuple(table.warnings))


class _Table:
    """Column names with a sample of each column's values, and the questions asked of them."""

    def __init__(
        self,
        source: str,
        names: Sequence[str] | None,
        sample: Sequence[Sequence[str]],
        options: ReadOptions,
    ) -> None:
        self.source, self.options, self.named = source, options, names is not None
        self.names = tuple(names or (f"column_{i + 1}" for i in range(len(sample))))
        self.keys = [simplify(name) for name in self.names]
        self.sample = [[value for value in column if value.strip()] for column in sample]
        self.warnings: list[str] = []

    def find(self, option: str, given: str | int | None) -> int | None:
        if given is None:
            return None
        if given in self.names:
            return self.names.index(str(given))
        if isinstance(given, str) and simplify(given) and simplify(given) in self.keys:
            return self.keys.index(simplify(given))
        if re.fullmatch("[0-9]{1,9}", str(given)) and 1 <= int(given) <= len(self.names):
            return int(given) - 1
        raise self.missing(repr(given), f"give {option} a name, or a position from 1")

    def missing(self, what: str, remedy: str) -> InputError:
        found = ", ".join(repr(name[:40]) for name in self.names[:20])
        if not self.named:
            row = ", ".join(repr(values[0][:40]) for values in self.sample[:20] if values)
            found = f"{len(self.names)} with no header, starting {row}"
        return InputError(f"{self.source} has no {what} column (columns found: {found}); {remedy}")

    def warn(self, warning: str) -> None:
        self.warnings.append(f"{self.source}: {warning}")

    def holds_signs(self, column: int) -> bool:
        signs = [is_sign(value, self.options) for value in self.sample[column]]
        return 2 * sum(signs) > len(signs) and not self.holds_times(column)

    def holds_times(self, column: int) -> bool:
        values = self.sample[column]
        late = (
            number_of(v) >= _EARLIEST_TIMESTAMP or re.match(r"\d+[-/]\d+[-/]\d", v) for v in values
        )
        return is_time_name(self.keys[column]) or (bool(values) and all(late))

    def weights(self, column: int) -> set[float]:
        return {weight_of(value, self.options) for value in self.sample[column]}

    def has_negative(self, column: int) -> bool:
        return any(weight < 0 for weight in self.weights(column))


def _sign_out_of_place(table: _Table) -> int | None:
    """In a table with no header, a sign column that stands before an end, as in SIF."""
    if len(table.names) < 3 or table.has_negative(2):
        return None
    for column in (1, 0):
        values = table.sample[column]
        weights = table.weights(column)
        if table.holds_signs(2):  # Integer ids look like signs, so the evidence must be strong.
            telling = {-1, 1} <= weights and not table.weights(2) <= {0, 1}
        else:
            telling = -1 in weights or (1 in weights and not any(map(is_number, values)))
        if telling and len(values) > 1 and weights <= {-1, 0, 1}:
            table.warn(
                f"column {column + 1} holds only signs and was read as the sign; "
                "if that is wrong, pass --src, --dst and --sign"
            )
            return column
    first = table.sample[0]
    numbered = any(first == [str(i + base) for i in range(len(first))] for base in (0, 1))
    if numbered and len(first) > 2 and len(table.names) > 3 and table.has_negative(3):
        raise InputError(
            f"{table.source} has no header, and its first column may be ids or row numbers; "
            "for row numbers pass --src 2 --dst 3 --sign 4, and otherwise --src 1 --dst 2 --sign 3"
        )
    return None


def _choose_ends(
    table: _Table, src: int | None, dst: int | None, taken: set[int | None]
) -> tuple[int, int]:
    by_name = [None if at in taken | {src, dst} else at for at in named_ends(table.names)]
    src, dst = by_name[0] if src is None else src, by_name[1] if dst is None else dst
    if src is not None and dst is not None:
        return src, dst
    free = [
        column
        for column, key in enumerate(table.keys)
        if column not in taken | {src, dst}
        and not (key in SIGN_NAMES or is_time_name(key))
        and not (is_sign_name(key) and table.holds_signs(column))
    ]
    unnumbered = [column for column in free if not is_row_number_name(table.keys[column])]
    if len(unnumbered) >= (src is None) + (dst is None) or "" in table.keys:
        free = unnumbered
    if src is None:
        src = next((column for column in free if dst is None or column < dst), None)
    if dst is None and src is not None:
        dst = next((column for column in free if column > src), None)
    if src is None or dst is None:
        remedy = "name the two ends with --src and --dst"
        remedy += ", or the separator with --sep" if len(table.names) == 1 else ""
        raise table.missing("src" if src is None else "dst", remedy)
    others = [column for column in free if column not in (src, dst)]
    if table.named and others and len(table.names) - table.keys.count("") > 3:
        table.warn(
            f"the ends were taken from columns {table.names[src]!r} and {table.names[dst]!r}, "
            "by position; if that is wrong, pass --src and --dst"
        )
    return src, dst


def _choose_sign(table: _Table, taken: set[int | None], *, needed: bool) -> int | None:
    free = [c for c, key in enumerate(table.keys) if c not in taken and not is_row_number_name(key)]
    if not table.named:
        return free[0] if free and not table.holds_times(free[0]) else None
    by_name = [column for name in SIGN_NAMES for column in free if table.keys[column] == name]
    if needed and by_name and table.keys.count(table.keys[by_name[0]]) > 1:
        raise InputError(
            f"{table.source} has several columns named {table.names[by_name[0]]!r}; "
            "give --sign the position of the right one"
        )
    if by_name and table.keys[by_name[0]].startswith("sign"):
        return by_name[0]
    signed = [column for column in free if table.holds_signs(column)]
    likely = by_name + [column for column in signed if is_sign_name(table.keys[column])]
    if likely or len(signed) == 1:
        # An unsigned weight often stands beside the column that has the signs.
        chosen = next(filter(table.has_negative, likely), (likely or signed)[0])
        rivals = [column for column in signed if column != chosen and table.has_negative(column)]
        if needed and (rivals or not likely):
            name = table.names[chosen]
            table.warn(f"signs were read from column {name!r}; if that is wrong, pass --sign")
        return chosen
    if needed and signed:
        listed = ", ".join(repr(table.names[column]) for column in signed[:20])
        raise InputError(f"{table.source}: any of {listed} could be the sign; choose with --sign")
    free = [c for c in free if not {"Directed", "Undirected"} & set(table.sample[c])]  # Gephi's.
    # A lone other column with a sign's name but unknown words: its rows will ask for --positive.
    return free[0] if needed and len(free) == 1 and is_sign_name(table.keys[free[0]]) else None


def _answer_columns(table: _Table) -> Columns:
    """The query id stands in for both ends; the ends, if they are still there, are kept."""
    if "queryid" not in table.keys:
        raise NoQueryIdsError(f"{table.source} has no query_id column")
    query = table.keys.index("queryid")
    src, dst = named_ends(table.names)
    sign = table.find("--sign", table.options.sign)
    if sign is not None and sign in (query, src, dst):
        raise InputError(f"{table.source}: --sign names {table.names[sign]!r}, which holds ids")
    if sign is None:
        sign = _choose_sign(table, {query, src, dst}, needed=True)
    if sign is None:
        raise table.missing("sign", "put the answers in a column of that name, or pass --sign")
    kept = () if src is None or dst is None else ((src, "first"), (dst, "second"))
    return Columns(table.names, query, query, sign, None, kept, tuple(table.warnings))


def _kept(
    table: _Table, src: int, dst: int, sign: int | None, request: Request
) -> tuple[tuple[int, str], ...]:
    """The other columns, renamed only where Spark, which ignores case, would see a clash."""
    signed = request.signs != "ignored"
    used = {src, dst, sign if signed else None}
    taken = {"src", "dst", *["weight"] * signed, *["time"] * (request.time is not None)}
    own = {at: name or f"column_{at + 1}" for at, name in enumerate(table.names) if at not in used}
    return tuple(zip(own, make_room(list(own.values()), taken), strict=True))
