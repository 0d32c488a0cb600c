"""Size limits of the reader, each checked before the memory is allocated."""

from __future__ import annotations

from signedspark.sizes import machine_bytes

MEBIBYTE = 1 << 20

BLOCK_BYTES = 2 * MEBIBYTE
"""Text is parsed a block at a time; a block's working arrays should stay in cache."""

MAX_LINE_BYTES = 16 * MEBIBYTE
"""The longest line, or quoted field that spans lines."""

MAX_COLUMNS = 100_000
"""The widest text table, and so the largest adjacency matrix."""

MAX_ATTRIBUTES = 500
"""The most features of edges, and the most attributes of nodes. Each becomes up to 11 columns."""

MAX_DOCUMENT_BYTES = 512 * MEBIBYTE
"""Uncompressed size of a format that is parsed whole, into objects many times as large."""

SMALL_BYTES = 32 * MEBIBYTE
"""Up to this uncompressed size, the driver reads files sooner than a Spark job would start."""

MAX_HANDOVER_BYTES = 8192 * MEBIBYTE
"""Uncompressed size of input that Spark cannot split, so that the driver reads it."""

MAX_TIMED_ROWS = 50_000_000
"""Rows of a Spark DataFrame that are collected to be put in order of time."""

MEMORY_SHARE = 0.4
"""The share of this machine's memory that the rows read in process may fill."""


def in_words(size: float) -> str:
    """A size for a message.

    >>> in_words(MAX_LINE_BYTES)
    '16 MiB'
    """
    return f"{size / MEBIBYTE:,.0f} MiB"


def memory_for_rows() -> float:
    """The bytes that rows may take in this process, within a container's limit if there is one."""
    return MEMORY_SHARE * (machine_bytes() or float("inf"))
