"""The one renamer of the user's columns where ours need their names."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence


def make_room(
    own: Sequence[str], added: Iterable[str], fold: Callable[[str], str] = str.lower
) -> list[str]:
    """The user's names, made distinct from ours and from each other. Spark ignores case.

    >>> make_room(["Sign", "input_sign", "note"], ["sign"])
    ['input_input_Sign', 'input_sign', 'note']
    """
    taken, present, names = set(map(fold, added)), set(map(fold, own)), []
    for given in own:
        name = given
        while fold(name) in taken or (name != given and fold(name) in present):
            name = f"input_{name}"
        taken.add(fold(name))
        names.append(name)
    return names


def clashes(
    own: Sequence[str], added: Iterable[str], fold: Callable[[str], str] = str.lower
) -> dict[str, str]:
    """The names that :func:`make_room` changes, and what they become."""
    names = zip(own, make_room(own, added, fold), strict=True)
    return {old: new for old, new in names if old != new}
