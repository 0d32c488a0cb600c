"""Pieces of sentences that warnings, errors and reports share."""

from __future__ import annotations


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """A number with its noun.

    >>> counted(1, "edge"), counted(1200, "query", "queries")
    ('1 edge', '1,200 queries')
    """
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
