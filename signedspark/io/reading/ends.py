"""Detect the src and dst columns, and check that their values can be node ids."""

from __future__ import annotations

import re
from collections.abc import Sequence

from signedspark.errors import InputError
from signedspark.io.reading.evidence import are_cells, likely_ends
from signedspark.io.reading.head import Head, NoColumnError
from signedspark.io.reading.names import (
    SIGN_NAMES,
    are_roles,
    end_pairs,
    is_known_name,
    is_row_number_name,
    is_sign_name,
    is_time_name,
    named_ends,
    names_two_kinds,
    simplify,
    twins,
)
from signedspark.io.reading.numerals import is_number, number_of

MERGED = (
    "but an id that is in both is read as one node; pass --bipartite to keep them apart, or "
    "--no-bipartite if they are one set"
)
"""How a warning about two sets of nodes ends."""

WIDEST_BARE_LIST = 4
"""The usual most columns of a list of edges with no header: ends, sign and time."""

_FEWEST_NUMBERED = 4
_NESTED = re.compile(r'\{".*\}|\[["\[{].*\]')


def readings(names: Sequence[str]) -> list[tuple[int, int]]:
    """The pairs of columns that may be the ends, going by names alone."""
    pairs, keys = end_pairs(names), [simplify(name) for name in names]
    if not pairs or keys[pairs[0][1]] == "dst":
        return pairs[:1]
    src, dst = pairs[0]
    # In "drug, target, effect, source" the last column says where the row came from.
    if keys[src] == "source" and 0 < dst < src and keys[dst - 1]:
        pairs += [] if is_known_name(names[dst - 1]) else [(dst - 1, dst)]
    return pairs


def choose_ends(
    table: Head, src: int | None, dst: int | None, taken: set[int | None]
) -> tuple[int, int]:
    """The ends that the user did not give: by name, and failing that by position."""
    if src is not None and dst is not None:
        if _only_signs(table, src, dst):
            table.warn("its nodes are only -1, 0 and 1; for a matrix, leave out --src and --dst")
        return src, dst
    fitting = [
        pair
        for pair in readings(table.names)
        if taken.isdisjoint(pair) and src in (None, pair[0]) and dst in (None, pair[1])
    ]
    ends = _likeliest(table, fitting) if fitting else _by_position(table, src, dst, taken)
    for column in ends:
        if nested := next(filter(_NESTED.fullmatch, table.sample[column]), None):
            raise InputError(
                f"{table.source}: column {table.names[column]!r} holds nested JSON such as "
                f"{nested[:60]}, not ids; write one object an edge, as in "
                '{"src": "a", "dst": "b", "sign": -1}, or name the ends with --src and --dst'
            )
    # A header of u, v, w and x may name the nodes of a matrix.
    if not fitting or (len(table.names[ends[0]]) == 1 and _only_signs(table, *ends)):
        _check_plausible(table, *ends)
    return ends


def two_modes_warning(table: Head, src: int, dst: int) -> list[str]:
    """The warning for ends of two kinds, unless their ids keep them apart."""
    first, second = table.names[src], table.names[dst]
    # Splink's ids are unique only within each of the datasets that it links.
    datasets = [pair for stem, pair in twins(table.names) if stem == "source_dataset"]
    linked = any(table.sample[left] != table.sample[right] for left, right in datasets)
    # Among numbers of two sets, some row has the same twice. Buyers and sellers are one set.
    has_loop = any(a == b for a, b in zip(table.cells[src], table.cells[dst], strict=True))
    if not (
        linked or (names_two_kinds(first, second) and (has_loop or not are_roles(first, second)))
    ):
        return []
    # Numbers that do not meet in the first rows may well do so later.
    numbered = all(map(is_number, table.sample[src] + table.sample[dst]))
    may_meet = numbered or table.share_ids(src, dst)
    return [
        f"{table.source}: {first!r} and {second!r} look like two sets of nodes, {MERGED}"
    ] * may_meet


def _likeliest(table: Head, pairs: list[tuple[int, int]]) -> tuple[int, int]:
    """The two ends of a network have ids in common, which other columns do not."""
    first, *rivals = [pair for pair in pairs if not table.holds_dates(pair[1])] or pairs
    if rivals and not table.share_ids(*first):
        raise _several_readings(table, *rivals, first)
    if rival := next((pair for pair in rivals if table.share_ids(*pair)), None):
        table.warn(
            f"the ends were taken from columns {table.names[first[0]]!r} and "
            f"{table.names[first[1]]!r}; for the other pair, pass {_as_options(table, rival)}"
        )
    return first


def _several_readings(table: Head, *pairs: tuple[int, int]) -> InputError:
    return InputError(
        f"{table.source}: the ends can be read in several ways; pass {_as_options(table, *pairs)}"
    )


def _by_evidence(table: Head, usual: tuple[int, int], free: list[int]) -> tuple[int, int]:
    if len([it for it in table.names[2:] if it.isdecimal()]) >= _FEWEST_NUMBERED:
        raise NoColumnError(
            f"{table.source} looks like a matrix with other columns before its cells; keep only "
            "the column that names the rows, or for a list of edges, name the ends with --src and "
            "--dst"
        )
    found = likely_ends(table, usual, free)
    if not found:
        raise NoColumnError(
            f"{table.source}: {' and '.join(repr(table.names[it]) for it in usual)} differ in "
            "every row, so they are no ends, and no other two columns seem to be. Name the ends "
            "with --src and --dst, or export them as columns of their own (from Cytoscape, as SIF)"
        )
    if found[1:]:
        raise _several_readings(table, *found)
    return found[0]


def _as_options(table: Head, *pairs: tuple[int, int]) -> str:
    return ", or ".join(
        f"{table.option('--src', src)} {table.option('--dst', dst)}" for src, dst in pairs[:4]
    )


def _by_position(
    table: Head, src: int | None, dst: int | None, taken: set[int | None]
) -> tuple[int, int]:
    by_name = [None if at in taken | {src, dst} else at for at in named_ends(table.names)]
    if by_name[1] is None and dst is None and (by_name[0] or 0) > 1:
        by_name[0] = None  # A late "source" with no target is a row's provenance.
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
    is_guess = src is None and dst is None
    if is_guess:
        sided = [pair for _, pair in twins(table.names) if set(pair) <= set(free)]
        src, dst = next((p for p in sided if not are_cells(table.sample[p[0]])), (None, None))
        is_guess = src is None
    if src is None:
        src = next((column for column in free if dst is None or column < dst), None)
    if dst is None and src is not None:
        dst = next((column for column in free if column > src), None)
    if src is None or dst is None:
        remedy = "name the two ends with --src and --dst"
        remedy += ", or the separator with --sep" if len(table.names) == 1 else ""
        raise table.missing("src" if src is None else "dst", remedy)
    how = "position"
    if is_guess and table.named and len(free) > 2:
        usual, (src, dst) = (src, dst), _by_evidence(table, (src, dst), free)
        how = how if (src, dst) == usual else "their values"
    wide = len(table.names) - table.keys.count("") > (3 if table.named else WIDEST_BARE_LIST)
    if (wide or how != "position") and set(free) - {src, dst}:
        table.warn(
            f"the ends were taken from columns {table.names[src]!r} and {table.names[dst]!r}, "
            f"by {how}; if that is wrong, pass --src and --dst"
        )
    return src, dst


def _only_signs(table: Head, src: int, dst: int) -> bool:
    ids = set(map(number_of, table.sample[src] + table.sample[dst]))
    return -1 in ids and ids <= {-1, 0, 1}


def _check_plausible(table: Head, src: int, dst: int) -> None:
    """Whatever the file is, columns that were only guessed must not make nodes of its values."""
    ends = table.sample[src], table.sample[dst]
    wide = len(table.names) > WIDEST_BARE_LIST
    flags = [len(end) > (1 if wide else 2) and set(map(number_of, end)) <= {0, 1} for end in ends]
    loops = not table.options.bipartite and any(a == b for a, b in zip(*ends, strict=False))
    # A name and then flags is a matrix too, if its rows are many flags wide.
    named_rows = flags[1] and wide and not any(map(is_number, ends[0]))
    diagonal = [column[at : at + 1] for at, column in enumerate(table.sample) if len(column) == 3]
    three_by_three = not table.named and diagonal == [["0"]] * 3
    only_flags = all(flags) and (loops or wide)
    if any(map(are_cells, ends)) or only_flags or named_rows or three_by_three:
        shown = ", ".join(list(dict.fromkeys(ends[1] + ends[0]))[:4])
        raise NoColumnError(
            f"{table.source} looks like a matrix or a table of values: its ends would be nodes "
            f"named {shown}. Give a matrix as CSV or a pandas frame, with names above its columns "
            "and before its rows, or with --bipartite if those are two sets of nodes; for a list "
            "of edges, name the ends with --src and --dst"
        )
