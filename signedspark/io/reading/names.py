"""The usual names of an edge list's columns."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence

from signedspark.io.reading.options import Request

# Earlier names win.
_END_NAMES = """src/dst source/target from/to src/dest source/destination src/tgt src/trg
    src/target source/dest source/sink origin/destination start/end sender/receiver
    sender/recipient rater/ratee truster/trustee trustor/trustee voter/candidate tf/target
    regulator/target ego/alter head/tail node1/node2 nodea/nodeb id1/id2 user1/user2 gene1/gene2
    genea/geneb protein1/protein2 vertex1/vertex2 v1/v2 left/right u/v i/j"""
_ENDS = [pair.split("/") for pair in _END_NAMES.split()]
_ANY_END = {name for pair in _ENDS for name in pair}

SIGN_NAMES = ("sign", "signs", "weight", "rating", "polarity", "vote", "trust", "sentiment")
"""Columns that are the sign whatever they hold."""

_MAYBE_SIGN = re.compile(
    "answer|label|value|score|effect|regulation|mode|interaction|relation(ship)?|type|w"
    "|vot|(link|edge|match)(sign|weight|sentiment|type)|matchprobability"
)
_OPPOSITES = """stimulation/inhibition activation/inhibition activation/repression
    activates/inhibits activates/represses positive/negative pos/neg up/down like/dislike
    trust/distrust agree/disagree support/oppose for/against yes/no plus/minus"""
_SIDES = (("l", "r"), ("left", "right"), ("ltable", "rtable"), ("a", "b"), ("1", "2"), ("x", "y"))
_IDENTIFIER = re.compile(r"(.*_|unique|record|node|user)?id|entity|interactor|record|partner")
_ITEM = re.compile(
    "(item|movie|film|product|book|song|track|artist|business|bill|post|article|question|game"
    "|anime|joke|recipe|video|hotel|restaurant|drug|disease|asin|isbn)(id|idx|no)?"
)
_TIME = re.compile("(unix|created|updated)?(time(stamp|set)?|date(time)?|year|ts|epoch|at)")
_TYPE = re.compile(r"(?<=\w):(token|float|double|int|long|string|boolean|date(time)?)(_seq)?$")
_ROW_NUMBER = re.compile("|unnamed[0-9]+|index|indexlevel[0-9]+|id|edgeid|row|no|key|queryid")


def simplify(name: str) -> str:
    """A column name without case, punctuation, or a type after a colon.

    >>> simplify("User_ID:token")
    'userid'
    """
    return re.sub(r"[\W_]", "", _TYPE.sub("", name.casefold()))


def end_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """Every pair of columns whose names say that they are the two ends, the likeliest first.

    >>> end_pairs(["TF", "Target", "Source"]), end_pairs(["score", "unique_id_l", "unique_id_r"])
    ([(2, 1), (0, 1)], [(1, 2)])
    """
    exact = [simplify(name) for name in names]
    pairs = [
        (keys.index(src), keys.index(dst))
        for keys in (exact, [_stem(key) for key in exact])
        for src, dst in _ENDS
        if src in keys and dst in keys
    ]
    pairs += [pair for stem, pair in twins(names, _SIDES) if _IDENTIFIER.fullmatch(stem)]
    return list(dict.fromkeys(pairs))


def twins(
    names: Sequence[str], sides: Sequence[tuple[str, str]] = _SIDES[:3]
) -> Iterator[tuple[str, tuple[int, int]]]:
    """The columns whose names differ only in a side, as ``name_l`` and ``name_r``, by stem."""
    keys = {re.sub(r"\W", "_", name.casefold()): at for at, name in enumerate(names)}
    for (key, at), (left, right) in itertools.product(keys.items(), sides):
        if key.endswith(left) and (twin := key.removesuffix(left) + right) in keys:
            yield key.removesuffix(left).strip("_"), (at, keys[twin])
        elif key.startswith(f"{left}_") and (twin := right + key.removeprefix(left)) in keys:
            yield key.removeprefix(left).strip("_"), (at, keys[twin])


def named_ends(names: Sequence[str]) -> tuple[int | None, int | None]:
    """The columns whose names say that they are the two ends, or one of them.

    >>> named_ends(["Weight", "ToNodeId", "FromNodeId"])
    (2, 1)
    """
    if pairs := end_pairs(names):
        return pairs[0]
    stems = [_stem(simplify(name)) for name in names]
    sources = [stems.index(name) for name in ("src", "source", "from") if name in stems]
    targets = [stems.index(name) for name in ("dst", "target", "to") if name in stems]
    return next(iter(sources), None), next(iter(targets), None)


def opposed_pairs(names: Sequence[str]) -> list[tuple[int, int]]:
    """The columns that count for and against, as ``is_stimulation`` and ``is_inhibition`` do."""
    keys = {simplify(name): at for at, name in enumerate(names)}
    return [
        (at, keys[key.replace(plus, minus)])
        for key, at in keys.items()
        for plus, minus in (pair.split("/") for pair in _OPPOSITES.split())
        if plus in key and key.replace(plus, minus) in keys
    ]


def names_two_kinds(src: str, dst: str) -> bool:
    """Whether the ends' names are no usual pair, and have no word or stem in common.

    >>> names_two_kinds("voter-id", "comment-id"), names_two_kinds("follower", "followed_user")
    (True, False)
    """
    one, other = _words(src), _words(dst)
    is_usual = end_pairs([src, dst]) or {simplify(src), simplify(dst)} & _ANY_END
    shared = {word[:4] for word in one} & {word[:4] for word in other}
    return bool(one and other and not is_usual and not shared)


def are_roles(src: str, dst: str) -> bool:
    """Whether both ends are named for what someone does, as ``buyer`` and ``seller`` are."""
    return all(re.search("(er|or|ee)s?$", "".join(_words(it))) for it in (src, dst))


def is_item_name(name: str) -> bool:
    """Whether a column of this name usually holds the things that are rated."""
    return _ITEM.fullmatch(simplify(name)) is not None


def _words(name: str) -> list[str]:
    """The words of a name that say what it holds: no number, single letter or ``id``."""
    words = re.findall(r"[A-Z]?[^\W\dA-Z_]+|[A-Z]+(?![a-z])", _TYPE.sub("", name))
    stems = (re.sub("(id|idx|name|key|code)$", "", word.casefold()) for word in words)
    return [stem for stem in stems if len(stem) > 1]


def has_names(fields: Sequence[str], request: Request) -> bool:
    """Whether the fields include the usual names of both ends, or a name that the user gave."""
    words = [field for field in fields[:1000] if not field.isdigit()]
    wanted = set(map(simplify, [*request.given_names, "query_id"])) - {""}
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
    is_end = key in _ANY_END or _stem(key) in _ANY_END or is_item_name(key)
    return bool(key) and (
        is_end or is_sign_name(key) or is_time_name(key) or is_row_number_name(key)
    )


def _stem(key: str) -> str:
    return re.sub("(node|user|gene|vertex|subreddit)?(id|name|symbol)?$", "", key[:64])
