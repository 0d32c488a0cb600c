"""``queries.csv``, and query ids that survive a spreadsheet.

An id starts with a letter and holds only letters, digits and a hyphen, so no spreadsheet takes it
for a number, a date or a formula.
"""

from __future__ import annotations

import base64
import binascii
import hashlib
import io
import re
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.spreadsheet import write_csv

SPREADSHEET_ROWS = 1_048_575
"""The queries that fit a sheet below its header."""
PLAN_PREFIX = "q[0-9a-f]{10}-"
"""The pattern of what comes before a query's number: the id of its plan."""
SUGGESTED, REVIEWED, REVIEWED_BOTH_WAYS = "s-", "r-", "u-"
"""What an id that spells its pair starts with. The answer to a review replaces the pair's sign."""
_CHECK_BYTES = 4
_BETWEEN = b"\xff"  # Never part of UTF-8.


def suggestion_ids(src: Any, dst: Any, prefix: str = SUGGESTED) -> pa.Array:
    """Query ids that spell out their pair, so that answers need no folder to be understood.

    >>> suggestion_ids(pa.array([7]), pa.array(["SEPT2"])).to_pylist()
    ['s-g77vgrkqkqziv5eawy']
    """
    pairs = zip(src.to_pylist(), dst.to_pylist(), strict=True)
    payloads = (str(first).encode() + _BETWEEN + str(second).encode() for first, second in pairs)
    codes = (base64.b32encode(payload + _check(payload)).decode() for payload in payloads)
    return pa.array([prefix + code.rstrip("=").lower() for code in codes], pa.string())


def queries_csv(queries: pa.Table, shown: Sequence[str] = ()) -> str:
    """The text of ``queries.csv``: query_id, src, dst, an empty sign, and the columns ``shown``."""
    sheet = queries.select(["query_id", "src", "dst", *shown])
    out = io.BytesIO()
    write_csv(sheet.add_column(3, "sign", pa.nulls(len(sheet), pa.int8())), out)
    text = out.getvalue().decode().replace('"', "", 8)  # Our four names need no quotes.
    # Without a byte-order mark, Excel shows accented names as garbage.
    return text if text.isascii() else "\ufeff" + text


def suggested_pair(source: str, query: str) -> tuple[str, str]:
    """Undo :func:`suggestion_ids` for one id of this source."""
    if re.fullmatch("[sru]-[a-z2-7]+", query):
        code = query[2:].upper()
        try:
            content = base64.b32decode(code + "=" * (-len(code) % 8))
        except binascii.Error:
            content = b""
        payload, check = content[:-_CHECK_BYTES], content[-_CHECK_BYTES:]
        if check == _check(payload) and _BETWEEN in payload:
            first, _, second = payload.partition(_BETWEEN)
            return first.decode("utf-8", "replace"), second.decode("utf-8", "replace")
    raise InputError(
        f"{source}: query_id {query[:80]!r} is damaged, or was not written by signedspark; "
        "restore it, or delete the query_id column to match the answers by src and dst"
    )


def _check(payload: bytes) -> bytes:
    return hashlib.blake2b(payload, digest_size=_CHECK_BYTES).digest()
