"""Pieces of sentences that warnings, errors and reports share."""

from __future__ import annotations


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun.

    >>> counted(1, "edge"), counted(1200, "query", "queries")
    ('1 edge', '1,200 queries')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def chance(probability: float) -> str:
    """A probability that is never rounded to certainty.

    >>> chance(0.5), chance(0.012), chance(0.9999)
    ('50%', '1.2%', 'over 99.9%')
    """
    if not 0.001 <= probability <= 0.999:
        return "under 0.1%" if probability < 0.5 else "over 99.9%"
    return f"{probability:.0%}" if 0.095 <= probability <= 0.905 else f"{probability:.1%}"


def clipped(name: object, most: int = 60) -> str:
    """A user's id as text of bounded length, with unprintable characters spelled out.

    >>> clipped("a\\tb"), clipped("abcdef", 4)
    ('a\\\\tb', 'abc…')
    """
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(name)[: most + 1])
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"
