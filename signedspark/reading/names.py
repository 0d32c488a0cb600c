"""The usual names of an edge list's columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

from signedspark.reading.options import Request

# Earlier names win.
_END_NAMES = """src/dst source/target from/to src/dest source/destination src/tgt src/trg
    src/target source/dest source/sink origin/destination start/end sender/receiver
    sender/recipient rater/ratee truster/trustee trustor/trustee voter/candidate tf/target
    regulator/target ego/alter head/tail node1/node2 nodea/nodeb id1/id2 user1/user2 gene1/gene2
    genea/geneb protein1/protein2 vertex1/vertex2 v1/v2 u/v i/j"""
_ENDS = [pair.split("/") for pair in _END_NAMES.split()]
_ANY_END = {name for pair in _ENDS for name in pair}

SIGN_NAMES = ("sign", "signs", "weight", "rating", "polarity", "vote", "trust", "sentiment")
"""Columns that are the sign whatever they hold."""

_MAYBE_SIGN = re.compile(
    "answer|label|value|score|effect|regulation|mode|interaction|relation(ship)?|type|w"
    "|(link|edge)(sign|weight|sentiment|type)"
)
_TIME = re.compile("(unix|created|updated)?(time(stamp|set)?|date(time)?|year|ts|epoch|at)")
_ROW_NUMBER = re.compile("|unnamed[0-9]+|index|indexlevel[0-9]+|id|edgeid|row|no|key|queryid")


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


def has_names(fields: Sequence[str], request: Request) -> bool:
    """Whether the fields include the usual names of both ends, or a name that the user gave."""
    options, words = request.options, [field for field in fields[:1000] if not field.isdigit()]
    given = (options.src, options.dst, options.sign, request.time, "query_id")
    wanted = {simplify(name) for name in given if isinstance(name, str)} - {""}
    return bool(words) and (
        not wanted.isdisjoint(map(simplify, words)) or None not in named_ends(words)
    )


def is_sign_name(name: str) -> bool:
    """Whether a column of this name may hold signs."""
    return simplify(name) in SIGN_NAMES or bool(_MAYBE_SIGN.fullmatch(simplify(name)))


def is_time_name(name: str) -> bool:
    """Whether a column of this name holds times."""
    return bool(_TIME.fullmatch(simplify(name)))


def is_row_number_name(name: str) -> bool:
    """Whether a column of this name, or of none, identifies rows rather than nodes."""
    return bool(_ROW_NUMBER.fullmatch(simplify(name)))


def is_known_name(name: str) -> bool:
    """Whether a word is a usual name for any column of an edge list."""
    key = simplify(name)
    is_end = key in _ANY_END or _stem(key) in _ANY_END
    return bool(key) and (
        is_end or is_sign_name(key) or is_time_name(key) or is_row_number_name(key)
    )


def _stem(key: str) -> str:
    return re.sub("(node|user|gene|vertex|subreddit)?(id|name|symbol)?$", "", key[:64])
