"""A paragraph for each edge, in lines of ``KEY:value``, as SNAP publishes votes and reviews."""

from __future__ import annotations

import re

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading.names import end_pairs

_FIELD = re.compile(r"([A-Za-z][\w/]{0,40}):(.*)")
_TOP_BYTES = 1 << 16


def is_paragraphs(block: bytes) -> bool:
    """Whether keys name both ends, or repeat in order. Ids such as GO:0008150 do neither."""
    top = re.split(r"\r?\n\s*\n", block[:_TOP_BYTES].decode("utf-8", "replace").strip())[:2]
    matches = [list(map(_FIELD.fullmatch, part.splitlines())) for part in top]
    keys = [[match[1] if match else "" for match in part] for part in matches]
    distinct = all(keys[0]) and len(set(keys[0])) == len(keys[0]) > 1
    return (
        distinct
        and keys[-1][0] == keys[0][0]
        and (bool(end_pairs(keys[0])) or keys == [keys[0]] * 2)
    )


def parse(source: str, text: str) -> pa.Table:
    """A column for each key."""
    records: list[dict[str, str]] = [{}]
    for number, line in enumerate(re.split("\r\n|\r|\n", text), 1):
        if not line.strip():
            records += [{}] if records[-1] else []
        elif (field := _FIELD.fullmatch(line)) and field[1] not in records[-1]:
            records[-1][field[1]] = field[2].strip()
        else:
            raise InputError(
                f"{source} line {number}: {line[:200]!r} is not a new KEY:value of its paragraph; "
                "join it to the line above, or put a blank line between two edges"
            )
    keys = dict.fromkeys(key for record in records for key in record)
    return pa.table({key: [record.get(key) for record in records if record] for key in keys})
