"""Pieces of Spark SQL that reading, modes and labelling share."""

from __future__ import annotations

from pyspark.sql import Column
from pyspark.sql import functions as F


def quoted(name: str) -> str:
    """A user's name for a column, in which Spark would take a dot for a field.

    >>> print(quoted("a.b`c"))
    `a.b``c`
    """
    return f"`{name.replace('`', '``')}`"


def as_type(name: str, id_type: str) -> Column:
    """As :func:`signedspark.tables.ids.as_type`: null unless the text survives the round trip."""
    converted = F.expr(f"try_cast({name} AS {id_type})")
    return F.when(converted.cast("string") == F.col(name).cast("string"), converted)
