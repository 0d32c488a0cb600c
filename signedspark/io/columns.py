"""Which columns hold the two ends and the sign."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from signedspark.errors import InputError
from signedspark.io.options import ReadOptions, Request
from signedspark.io.signs import number_of, weight_of

# Earlier names win. Names are compared without case, punctuation, or a suffix such as "id".
_ENDS = [
    pair.split("/")
    for pair in """src/dst source/target from/to src/dest source/destination src/tgt src/trg
    src/target source/dest source/sink origin/destination start/end sender/receiver
    sender/recipient rater/ratee truster/trustee trustor/trustee voter/candidate tf/target
    regulator/target ego/alter head/tail node1/node2 nodea/nodeb id1/id2 user1/user2 gene1/gene2
    genea/geneb protein1/protein2 vertex1/vertex2 v1/v2 u/v i/j""".split()  # noqa: SIM905
]
_SIGNS = ("sign", "signs", "weight", "rating", "polarity", "vote", "trust", "sentiment")
_MAYBE_SIGNS = re.compile(
    "answer|label|value|score|effect|regulation|mode|interaction|relation(ship)?|type|w"
)
_TIMES = re.compile("(unix|created|updated)?(time(stamp|set)?|date(time)?|year|ts|epoch|at)")
_ROW_NUMBERS = re.compile("|unnamed[0-9]+|index|indexlevel[0-9]+|id|edgeid|row|no|key|queryid")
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


def simplify(name: str) -> str:
    """A column name without case or punctuation."""
    return re.sub(r"[\W_]", "", name.casefold())


def named_ends(names: Sequence[str]) -> tuple[int | None, int | None]:
    """The columns whose names say that they are the two ends.

    >>> named_ends(["Weight", "ToNodeId", "FromNodeId"])
    (2, 1)
    """
    exact = [simplify(name) for name in names]
    stems = [_stem(name) for name in exact]
    for keys in (exact, stems):
        for src, dst in _ENDS:
            if src in keys and dst in keys:
                return keys.index(src), keys.index(dst)
    sources = [stems.index(name) for name in ("src", "source", "from") if name in stems]
    targets = [stems.index(name) for name in ("dst", "target", "to") if name in stems]
    return next(iter(sources), None), next(iter(targets), None)


def is_sign_name(name: str) -> bool:
    """Whether a column of this name may hold signs."""
    return simplify(name) in _SIGNS or bool(_MAYBE_SIGNS.fullmatch(simplify(name)))


def is_known_name(name: str) -> bool:
    """Whether a word is a usual name for any column of an edge list."""
    key = simplify(name)
    end = any(key in pair or _stem(key) in pair for pair in _ENDS)
    other = _TIMES.fullmatch(key) or (key and _ROW_NUMBERS.fullmatch(key))
    return end or is_sign_name(name) or bool(other)


def is_sign(value: str, options: ReadOptions) -> bool:
    """Whether a cell is not blank and reads as a sign or as any number."""
    readable = not (math.isnan(weight_of(value, options)) and math.isnan(number_of(value)))
    return readable and bool(value.strip())


def choose_columns(
    source: str, names: Sequence[str] | None, sample: Sequence[Sequence[str]], request: Request
) -> Columns:
    """Give each role a column: by option, then by name, then by position and content.

    ``names`` is None for a table with no header. ``sample`` holds each column's first values.
    """
    table = _Table(source, names, sample, request.options)
    if request.answers:
        return _answer_columns(table)
    options = request.options
    src, dst = table.find("--src", options.src), table.find("--dst", options.dst)
    sign, time = table.find("--sign", options.sign), table.find("--time", request.time)
    given = [column for column in (src, dst, sign) if column is not None]
    if len(set(given)) < len(given):
        raise InputError(f"{source}: --src, --dst and --sign must name different columns")
    if names is None and not given and time is None:
        sign = _sign_out_of_place(table)
    src, dst = _choose_ends(table, src, dst, {sign, time})
    if sign is None:
        sign = _choose_sign(table, {src, dst, time}, request.signs != "ignored")
    if sign is None and request.signs == "required":
        raise table.missing("sign", "name it with --sign; `select` works without signs")
    kept = _kept(table, src, dst, sign, request) if request.keep_columns else ()
    return Columns(table.names, src, dst, sign, time, kept, tuple(table.warnings))


def _stem(key: str) -> str:
    return re.sub("(node|user|gene|vertex)?(id|name|symbol)?$", "", key)


class _Table:
    def __init__(
        self,
        source: str,
        names: Sequence[str] | None,
        sample: Sequence[Sequence[str]],
        options: ReadOptions,
    ) -> None:
        self.source, self.sample, self.options = source, sample, options
        self.named = names is not None
        self.names = tuple(names or (f"column_{i + 1}" for i in range(len(sample))))
        self.keys = [simplify(name) for name in self.names]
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

    def holds_signs(self, column: int) -> bool:
        values = [value for value in self.sample[column] if value.strip()]
        signs = sum(is_sign(value, self.options) for value in values)
        return signs > len(values) / 2 and not self.holds_times(column)

    def holds_times(self, column: int) -> bool:
        values = [value for value in self.sample[column] if value.strip()]
        return bool(_TIMES.fullmatch(self.keys[column])) or (
            bool(values)
            and all(
                number_of(value) >= _EARLIEST_TIMESTAMP or re.match(r"\d+[-/]\d+[-/]\d", value)
                for value in values
            )
        )

    def weights(self, column: int) -> set[float]:
        return {weight_of(value, self.options) for value in self.sample[column]}

    def has_negative(self, column: int) -> bool:
        return any(weight < 0 for weight in self.weights(column))


def _sign_out_of_place(table: _Table) -> int | None:
    """In a table with no header, a sign column that stands before an end, as in SIF."""
    if len(table.names) < 3 or table.has_negative(2):
        return None
    for column in (1, 0):
        in_words = all(math.isnan(number_of(value)) for value in table.sample[column])
        telling = table.has_negative(column) or (in_words and not table.holds_signs(2))
        if telling and table.weights(column) <= {-1, 0, 1} and len(table.sample[column]) > 1:
            table.warnings.append(
                f"{table.source}: column {column + 1} holds only signs and was read as the sign; "
                "if that is wrong, pass --src, --dst and --sign"
            )
            return column
    first = list(table.sample[0])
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
    taken = taken | {src, dst}
    by_name = [None if column in taken else column for column in named_ends(table.names)]
    src, dst = by_name[0] if src is None else src, by_name[1] if dst is None else dst
    if src is not None and dst is not None:
        return src, dst
    free = [
        column
        for column, key in enumerate(table.keys)
        if column not in taken | {src, dst}
        and not (key in _SIGNS or _TIMES.fullmatch(key))
        and not (is_sign_name(key) and table.holds_signs(column))
    ]
    unnumbered = [column for column in free if not _ROW_NUMBERS.fullmatch(table.keys[column])]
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
    if table.named and len(free) > 2 - sum(column is not None for column in by_name):
        others = [column for column in free if column not in (src, dst)]
        if not all(map(table.holds_signs, others)) or len(others) > 1:
            table.warnings.append(
                f"{table.source}: the ends were taken from columns {table.names[src]!r} and "
                f"{table.names[dst]!r}, by position; if that is wrong, pass --src and --dst"
            )
    return src, dst


def _choose_sign(table: _Table, taken: set[int | None], needed: bool) -> int | None:
    free = [column for column in range(len(table.names)) if column not in taken]
    if not table.named:
        return free[0] if free and not table.holds_times(free[0]) else None
    by_name = [column for name in _SIGNS for column in free if table.keys[column] == name]
    if needed and by_name and table.keys.count(table.keys[by_name[0]]) > 1:
        raise InputError(
            f"{table.source} has several columns named {table.names[by_name[0]]!r}; "
            "give --sign the position of the right one"
        )
    free = [c for c in free if not _ROW_NUMBERS.fullmatch(table.keys[c])]
    signed = [column for column in free if table.holds_signs(column)]
    likely = by_name + [column for column in signed if is_sign_name(table.names[column])]
    if by_name and table.keys[by_name[0]].startswith("sign"):
        return by_name[0]
    if likely or len(signed) == 1:
        # An unsigned weight often stands beside the column that has the signs.
        candidates = list(dict.fromkeys(likely or signed))
        chosen = next(filter(table.has_negative, candidates), candidates[0])
        rivals = [c for c in signed if c != chosen and table.has_negative(c)]
        if needed and (rivals or not likely):
            table.warnings.append(
                f"{table.source}: signs were read from column {table.names[chosen]!r}; "
                "if that is wrong, pass --sign"
            )
        return chosen
    if needed and len(signed) > 1:
        listed = ", ".join(repr(table.names[column]) for column in signed)
        raise InputError(f"{table.source}: any of {listed} could be the sign; choose with --sign")
    # A lone other column with a sign's name but unknown words: its rows will ask for --positive.
    return free[0] if len(free) == 1 and is_sign_name(table.names[free[0]]) and needed else None


def _answer_columns(table: _Table) -> Columns:
    """The query id stands in for both ends; the ends, if they are still there, are kept."""
    if "queryid" not in table.keys:
        raise NoQueryIdsError(f"{table.source} has no query_id column")
    query = table.keys.index("queryid")
    src, dst = named_ends(table.names)
    sign = table.find("--sign", table.options.sign)
    if sign is None:
        sign = _choose_sign(table, {query, src, dst}, True)
    if sign is None:
        raise table.missing("sign", "put the answers in a column of that name, or pass --sign")
    kept = () if src is None or dst is None else ((src, "first"), (dst, "second"))
    return Columns(table.names, query, query, sign, None, kept, tuple(table.warnings))


def _kept(
    table: _Table, src: int, dst: int, sign: int | None, request: Request
) -> tuple[tuple[int, str], ...]:
    """The other columns, renamed only where Spark, which ignores case, would see a clash."""
    used, taken = {src, dst}, {"src", "dst"} | ({"time"} if request.time is not None else set())
    if request.signs != "ignored":
        used, taken = used | ({sign} if sign is not None else set()), taken | {"weight"}
    kept = []
    for column, name in enumerate(table.names):
        if column not in used:
            name = name or f"column_{column + 1}"
            while name.lower() in taken:
                name = f"input_{name}"
            taken.add(name.lower())
            kept.append((column, name))
    return tuple(kept)
