"""Which columns hold the two ends, the sign, the time and the features."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import NamedTuple

from signedspark.errors import InputError
from signedspark.io.reading.context import find_context, time_candidate
from signedspark.io.reading.ends import choose_ends, two_modes_warning
from signedspark.io.reading.head import Head
from signedspark.io.reading.names import (
    SIGN_NAMES,
    is_row_number_name,
    is_sign_name,
    named_ends,
    opposed_pairs,
)
from signedspark.io.reading.nodes import node_columns
from signedspark.io.reading.numerals import counts_from, is_number
from signedspark.io.reading.options import Request
from signedspark.tables.clashes import make_room
from signedspark.tables.context import TIME, TIME_REST, beside_own, feature_columns

_MOST_SIGN_WORDS = 4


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
    against: int | None = None  # The weight is the sign column less this one.
    two_mode: bool = False  # The source says that its ends are two sets of nodes.
    features: tuple[int, ...] = ()
    time_candidate: str | int | None = None  # An unused column that looks like times.
    other_signs: tuple[str, ...] = ()  # The columns that could have been the sign instead.
    size: int | None = None  # The weights, if they stand apart from the signs and are wanted.


CELLS = Columns(("row", "column", "value"), 0, 1, 2)
"""The columns of a matrix, once its cells are listed."""


def choose_columns(
    source: str,
    names: Sequence[str] | None,
    sample: Sequence[Sequence[str]],
    request: Request,
    *,
    two_mode: bool = False,
    dated: Collection[int] = (),
) -> Columns:
    """Give each role a column: by option, then by name, then by position and content.

    ``names`` is None for a table with no header. ``sample`` holds each column's first values.
    """
    options = request.options
    table = Head(source, names, sample, options, dated)
    if request.answers:
        return _answer_columns(table)
    if request.nodes:
        node, mode, features = node_columns(table, request)
        kept = () if mode is None else ((mode, "mode"),)
        warnings = tuple(table.warnings)
        return Columns(table.names, node, node, None, None, kept, warnings, features=features)
    src, dst = table.find("--src", options.src), table.find("--dst", options.dst)
    sign, against = table.find("--sign", options.sign), table.find("--against", options.against)
    context = find_context(table, request)
    time = context.time
    given = [column for column in (src, dst, sign, against) if column is not None]
    if len(set(given)) < len(given):
        raise InputError(
            f"{source}: --src, --dst, --sign and --against must name different columns"
        )
    if names is None and not given:
        sign = _sign_out_of_place(table)
    src, dst = choose_ends(table, src, dst, {sign, against, *context.unlike_ends(table)})
    needed = request.signs != "ignored"
    if sign is None and needed:
        sign, against = _opposed_columns(table, {src, dst, time}, against)
    if sign is None:
        sign = _choose_sign(table, {src, dst, against, *context.columns}, needed=needed)
        if context.columns and not request.to_score:
            usual = _choose_sign(table, {src, dst, against}, needed=False)
            if usual is not None and usual in context.columns:
                sign = usual if _is_the_sign(table, usual, sign, request) else sign
    context.refuse_roles(table, {"src": src, "dst": dst, "sign": sign, "against": against})
    if sign is None and (request.signs == "required" or (needed and against is not None)):
        raise table.missing("sign", "name it with --sign; `select` works without signs")
    used = {src, dst, sign, against, *context.columns}
    size = _size_column(table, sign, used) if request.weighted and against is None else None
    rivals = _rivals(table, sign, {*used, size}) if needed and options.sign is None else []
    if not two_mode and options.bipartite is None:
        table.warnings += two_modes_warning(table, src, dst)
    passed_over = time is None and not request.to_score
    against = against if needed else None
    columns = Columns(table.names, src, dst, sign, time, (), tuple(table.warnings), against)
    columns = columns._replace(
        two_mode=two_mode,
        other_signs=tuple(table.names[it] for it in rivals),
        size=size,
        features=context.features,
        time_candidate=time_candidate(table, used) if passed_over else None,
    )
    return (
        columns._replace(kept=_kept(columns, request, table.named))
        if request.keep_columns
        else columns
    )


def coded_names(columns: Columns, request: Request) -> list[str]:
    """The floats that the reader makes of the time and the features."""
    times = [] if columns.time is None else [TIME, *[TIME_REST] * request.exact_order]
    names = [*times, *feature_columns(len(columns.features))]
    return list(map(beside_own, names)) if request.keep_columns else names


def _is_the_sign(table: Head, usual: int, other: int | None, request: Request) -> bool:
    """Whether a column that is asked for as context holds the signs, and ``other`` does not."""
    required, negative = request.signs == "required", table.has_negative(usual)
    if table.keys[usual] in ("sign", "signs") or (required and other is None):
        return True
    if other is not None and (is_sign_name(table.keys[other]) or table.has_negative(other)):
        return False
    return (is_sign_name(table.keys[usual]) and required) or (
        negative and (is_sign_name(table.keys[usual]) or not table.named)
    )


def _opposed_columns(
    table: Head, taken: set[int | None], against: int | None
) -> tuple[int | None, int | None]:
    """The columns for and against, where names show such a pair and no other holds the sign."""
    pairs = [
        pair
        for pair in opposed_pairs(table.names)
        if taken.isdisjoint(pair) and against in (None, pair[1])
        if all(table.holds_signs(at) or not table.sample[at] for at in pair)
        if against is not None
        or len(table.cells[0]) < 2
        or table.cells[pair[0]] != table.cells[pair[1]]
    ]
    if not pairs or (against is None and "sign" in table.keys):
        return None, against
    others = [
        column
        for column, key in enumerate(table.keys)
        if column not in {*taken, *pairs[0]} and is_sign_name(key) and table.holds_signs(column)
    ]
    if against is None and (unused := pairs if others else pairs[1:]):
        plus, minus = (table.names[column] for column in unused[0])
        table.warn(f"for signs from two other columns, pass --sign {plus!r} --against {minus!r}")
    return (None, None) if others and against is None else pairs[0]


def _sign_out_of_place(table: Head) -> int | None:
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
    numbered = counts_from(first, 0, 1)
    if numbered and len(first) > 2 and len(table.names) > 3 and table.has_negative(3):
        raise InputError(
            f"{table.source} has no header, and its first column may be ids or row numbers; "
            "for row numbers pass --src 2 --dst 3 --sign 4, and otherwise --src 1 --dst 2 --sign 3"
        )
    return None


def _choose_sign(table: Head, taken: set[int | None], *, needed: bool) -> int | None:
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
        return next(filter(table.has_negative, likely), (likely or signed)[0])
    if needed and signed:
        worded = (it for it in free if 1 < len(set(table.sample[it])) <= _MOST_SIGN_WORDS)
        listed = ", ".join(repr(table.names[it]) for it in sorted({*signed, *worded})[:20])
        raise InputError(f"{table.source}: any of {listed} could be the sign; choose with --sign")
    free = [c for c in free if not {"Directed", "Undirected"} & set(table.sample[c])]  # Gephi's.
    # A lone other column with a sign's name but unknown words: its rows will ask for --positive.
    return free[0] if needed and len(free) == 1 and is_sign_name(table.keys[free[0]]) else None


def _rivals(table: Head, sign: int | None, taken: set[int | None]) -> list[int]:
    """The other columns that could be the sign. A warning names them, unless that is ``sign``."""
    if sign is None or not table.named:
        return []
    rivals = [
        column
        for column, key in enumerate(table.keys)
        if column not in taken and table.holds_signs(column)
        if table.has_negative(column) or (is_sign_name(key) and len(table.weights(column)) > 1)
    ]
    key, others = table.keys[sign], ", ".join(repr(table.names[it]) for it in rivals[:20])
    is_paired = any(sign in pair for pair in opposed_pairs(table.names))
    if key not in ("sign", "signs") and not is_paired and (rivals or not is_sign_name(key)):
        table.warn(
            f"signs were read from column {table.names[sign]!r}"
            + (f", and not from {others}" if rivals else "")
            + "; if that is wrong, pass --sign"
        )
    return rivals


def _size_column(table: Head, sign: int | None, taken: set[int | None]) -> int | None:
    """The column ``weight``, if the signs have no sizes of their own."""
    if sign is None or not table.weights(sign) <= {-1, 0, 1}:
        return None
    return next(
        (at for at, it in enumerate(table.keys) if it == "weight" and at not in taken), None
    )


def _answer_columns(table: Head) -> Columns:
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
    against = table.find("--against", table.options.against)
    return Columns(table.names, query, query, sign, None, kept, tuple(table.warnings), against)


def _kept(columns: Columns, request: Request, named: bool) -> tuple[tuple[int, str], ...]:
    """The other columns, renamed only where Spark, which ignores case, would see a clash."""
    signed = request.signs != "ignored"
    used = {columns.src, columns.dst, columns.against, columns.sign if signed else None}
    taken = {"src", "dst", *["weight"] * signed, *coded_names(columns, request)}
    if request.to_score and named:  # Ends of the user's own names stay, beside src and dst.
        used -= {at for at in used if at is not None and columns.names[at].lower() not in taken}
    names = enumerate(columns.names)
    own = {at: name or f"column_{at + 1}" for at, name in names if at not in used}
    return tuple(zip(own, make_room(list(own.values()), taken), strict=True))
