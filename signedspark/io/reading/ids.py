"""Node ids: int64 where they are plainly written integers, and otherwise text."""

from __future__ import annotations

import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.errors import InputError
from signedspark.tables.buffers import blank_to_null, from_numpy, from_strings, to_numpy

REWRITTEN = r"^[0-9]+(\.0|(\.[0-9]+)?[eE]\+[0-9]+|-(Mar|Sep|Oct|Dec)|-[0-9-]+ 00:00:00)$"
"""What pandas and spreadsheets make of ids such as 12, a 20-digit number and SEPT2."""

_BLANK_IDS = ("NA", "NaN", "nan", "None", "null", "NULL", "#N/A", "<NA>", r"\N")

CASE_ROWS = 100_000
"""Ids are compared for case in this many rows, since all would cost as much again as cleaning."""

DIFFER_LITTLE = "differ only in case, blanks, a last full stop or the form of a letter"


class Ids(NamedTuple):
    """A parsed column of node ids."""

    ids: pa.Array  # Null where an id is missing or unusable.
    composed: int = 0  # How many were changed to Unicode's composed form.


def read_ids(column: pa.Array, name: str) -> Ids:
    """A column of any type as int64 or as strings.

    Text that Unicode defines as the same is made the same, since one system writes an accent
    as part of its letter and another as a character of its own.

    >>> read_ids(pa.array([7.0, None, 0.5]), "src").ids.to_pylist()
    [7, None, None]
    """
    kind = column.type
    if pa.types.is_floating(kind):
        return Ids(_whole_numbers(column))
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return Ids(column.cast(pa.int64()))
    if pa.types.is_decimal(kind):
        column = pc.replace_substring_regex(column.cast(pa.string()), r"\.0+$", "")
    try:
        text = column.cast(pa.string())
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        raise InputError(
            f"column {name} holds {kind}, but ids must be integers or text; convert it, or choose "
            "other columns with --src and --dst"
        ) from None
    if pc.min(pc.binary_length(text)).as_py() == 0:
        text = blank_to_null(text)
    return Ids(text) if pc.all(pc.string_is_ascii(text)).as_py() else _compose(text)


def as_integers(ids: pa.Array) -> pa.Array | None:
    """The ids as int64, if each is written exactly as that integer would be.

    >>> as_integers(pa.array(["7", "-1"])).to_pylist(), as_integers(pa.array(["7", "007"]))
    ([7, -1], None)
    """
    if pa.types.is_integer(ids.type):
        return ids
    try:
        ids[:64].cast(pa.int64())  # A cast is slow to fail, so names fail on a few.
        integers = ids.cast(pa.int64())
    except pa.ArrowInvalid:
        return None
    return integers if integers.cast(pa.string()).equals(ids) else None


def first_rewritten(ids: pa.Array) -> str:
    """The first id that looks like another program's rewriting of one, if any."""
    numeric = ids.filter(pc.less(ids, from_strings([":"])[0]))  # The character after "9".
    matches = numeric.filter(pc.match_substring_regex(numeric, REWRITTEN))
    return matches[0].as_py() if len(matches) else ""


def first_blank(rows: pa.Table) -> str:
    """The first of these edges' text ids that is how some program writes a missing value."""
    for ids in rows.columns[:2]:
        short = ids.filter(pc.less(pc.binary_length(ids), from_numpy(np.array([5], np.int32))[0]))
        if len(found := short.filter(pc.is_in(short, from_strings(_BLANK_IDS)))):
            return str(found[0].as_py())
    return ""


def case_warnings(source: str, rows: pa.Table) -> list[str]:
    """The warning for ids that may be two spellings of one."""
    ids = pc.unique(pa.chunked_array(rows["src"].chunks + rows["dst"].chunks, rows["src"].type))
    if not (shown := spelled_alike(ids)):
        return []
    return [
        f"{source}: some ids {DIFFER_LITTLE}, and were read as different nodes ({shown}); if they "
        "are the same, spell them alike"
    ]


def spelled_alike(texts: pa.Array) -> str:
    """Examples, for a message, of these distinct texts that may be spellings of one.

    >>> spelled_alike(pa.array(["Red", "blue", "red."])), spelled_alike(pa.array(["red", "blue"]))
    ("'Red' and 'red.'", '')
    """
    is_ascii = pc.all(pc.string_is_ascii(texts)).as_py()
    folded = pc.utf8_lower(texts if is_ascii else pc.utf8_normalize(texts, "NFKC"))
    folded = pc.utf8_rtrim(pc.utf8_trim_whitespace(folded), ".")
    if folded.equals(texts):
        return ""
    group = to_numpy(folded.dictionary_encode().indices)
    alike: dict[str, list[str]] = {}
    for at in np.flatnonzero(np.bincount(group)[group] > 1).tolist():
        alike.setdefault(folded[at].as_py(), []).append(texts[at].as_py())
    return "; ".join(" and ".join(map(repr, sorted(alike[key])[:3])) for key in sorted(alike)[:3])


def _whole_numbers(column: pa.Array) -> pa.Array:
    values = column.to_numpy(zero_copy_only=False)
    # From here on a float cannot tell neighbouring integers apart, so ids may have merged.
    exact_below = 2.0 ** (np.finfo(values.dtype).nmant + 1)
    usable = (np.abs(values) < exact_below) & (values == np.floor(values))
    return pa.array(np.where(usable, values, 0).astype(np.int64), mask=~usable)


def _compose(text: pa.Array) -> Ids:
    encoded = text.dictionary_encode()
    written = encoded.dictionary.to_pylist()
    composed = [unicodedata.normalize("NFC", value) for value in written]
    if composed == written:
        return Ids(text)
    ids = pa.array(composed, pa.string()).take(encoded.indices)
    return Ids(ids, pc.sum(pc.not_equal(ids, text)).as_py())
