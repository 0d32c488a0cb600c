"""A column of times, made sortable."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError

_TYPES = (pa.int64(), pa.float64(), pa.timestamp("us"), pa.timestamp("us", "UTC"))


def sortable(source: str, chunks: list[pa.Array]) -> pa.ChunkedArray:
    """Numbers and timestamps as they are; text as numbers or as dates that start with the year.

    Other dates are refused, since 01/02/2024 is January in one country and February in another.
    """
    if len({chunk.type for chunk in chunks}) > 1:
        chunks = [chunk.cast(pa.string()) for chunk in chunks]
    times = pa.chunked_array(chunks)
    if times.type == pa.string():
        times = _parse(source, pc.if_else(pc.equal(times, ""), None, times))
    missing = pc.is_null(times, nan_is_null=True)
    if pc.any(missing).as_py():
        edge = pc.index(missing, True).as_py() + 1
        raise InputError(f"{source}: edge {edge:,} has no time; fill it in, or leave out --time")
    if not (pa.types.is_primitive(times.type) or pa.types.is_decimal(times.type)):
        raise InputError(f"{source}: the --time column holds {times.type}, not numbers or dates")
    return times


def _parse(source: str, text: pa.ChunkedArray) -> pa.ChunkedArray:
    text = pc.replace_substring_regex(text, r"^(\d{4})[/.](\d\d)[/.](\d\d)", r"\1-\2-\3")
    text = pc.replace_substring_regex(text, r"^(\d+),(\d+)$", r"\1.\2")
    for kind in _TYPES:
        try:
            text.slice(0, 64).cast(kind)  # A cast is slow to fail, so it fails on a few.
            return text.cast(kind)
        except pa.ArrowInvalid:
            continue
    odd = text.filter(pc.invert(pc.match_substring_regex(text, r"^(\d{4}-\d\d-\d\d.*|[0-9.]+)$")))
    example = (odd if len(odd) else text.drop_null())[0].as_py()
    raise InputError(
        f"{source}: times such as {example!r} have no certain order; write them all as numbers, "
        "or all as 2024-01-31 or 2024-01-31 12:00:00"
    )
