"""The one grammar of delimited text, compiled.

Arrow's CSV reader cannot split on runs of white space, skip comments, tell ``007`` from ``7``
while parsing integers, or give the line of a bad value, so the splitting is done here.

A record ends at LF, CR or CRLF. A field that starts with a double quote runs to the closing
quote, across lines if need be, and a doubled quote inside stands for one. If no closing quote
ends the field, the opening one is ordinary text. Blanks around a field are not part of it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.jit import inline, kernel

_TAB, _LF, _CR, _SPACE, _QUOTE, _HASH, _PERCENT, _MINUS, _ZERO = b'\t\n\r "#%-0'
_END_OF_FILE = 0x1A  # DOS programs append it.
_NEVER_CLOSED, _BADLY_CLOSED = -1, -2


class Records(NamedTuple):
    """The records of a block that hold anything; entry i of each array is about record i."""

    data: np.ndarray
    spans: dict[int, np.ndarray]  # By column: where each record's field starts and ends.
    start: np.ndarray
    end: np.ndarray
    line: np.ndarray  # From 1, within the block.
    fields: np.ndarray
    filled: np.ndarray  # The number of fields up to the last that is not empty.
    lines: int
    comments: int
    quotes_past_line: int  # Opening quotes that are not closed on their own line.
    unfinished: int  # Where the first record with a quote still open starts, or the block's size.

    def text(self, column: int) -> pa.Array:
        """A column as strings, which are not yet checked to be UTF-8."""
        start, end = self.spans[column]
        offsets = np.zeros(len(start) + 1, np.int32)
        out = np.empty(int((end - start).sum()), np.uint8)
        _gather(self.data, start, end, offsets, out)
        return pa.StringArray.from_buffers(len(start), pa.py_buffer(offsets), pa.py_buffer(out))

    def cells(self) -> pa.Array:
        """All the columns that were asked for, as strings, row by row."""
        spans = np.stack(list(self.spans.values()), axis=2).reshape(2, -1)
        return self._replace(spans={0: spans}).text(0)

    def values(self, column: int) -> pa.Array:
        """A column as int64 if every field is a plainly written integer, or else as strings."""
        start, end = self.spans[column]
        out = np.empty(len(start), np.int64)
        return pa.array(out) if _parse_integers(self.data, start, end, out) else self.text(column)

    def quote(self, record: int) -> str:
        """A record as it stands in the file."""
        raw = self.data[self.start[record] : self.end[record]].tobytes()
        return raw.decode("utf-8", "backslashreplace")

    def select(self, keep: np.ndarray) -> Records:
        """The records where ``keep`` is true."""
        rows = np.flatnonzero(keep)
        spans = {column: span.take(rows, axis=1) for column, span in self.spans.items()}
        arrays = (self.start, self.end, self.line, self.fields, self.filled)
        return Records(self.data, spans, *(array[rows] for array in arrays), *self[7:])  # type: ignore[call-arg]


def split(
    block: bytes, separator: str, trimmed: Sequence[int] = (), verbatim: Sequence[int] = ()
) -> Records:
    """Find a block's records and the given columns; ``verbatim`` ones keep their blanks.

    >>> records = split(b'# title\\n1, "a,b"\\r\\n\\n007,c', ",", [0, 1])
    >>> records.values(0).to_pylist(), records.text(1).to_pylist(), records.line.tolist()
    (['1', '007'], ['a,b', 'c'], [2, 4])
    """
    data = np.frombuffer(block, np.uint8)
    columns = list(dict.fromkeys([*trimmed, *verbatim]))
    slots = np.full(max(columns, default=0) + 1, -1, np.int32)
    slots[columns] = np.arange(len(columns))
    most = np.count_nonzero(data == _LF) + np.count_nonzero(data == _CR) + 1
    spans = np.empty((len(columns), 2, most), np.int32)
    found = np.empty((5, most), np.int32)
    count, *totals = _split(data, ord(separator), slots, len(set(trimmed)), spans, found)
    by_column = {c: np.ascontiguousarray(spans[i, :, :count]) for i, c in enumerate(columns)}
    return Records(data, by_column, *found[:, :count], *totals)  # type: ignore[call-arg]


@inline
def _is_blank(byte: int, separator: int) -> bool:
    if byte > _SPACE:
        return False
    return byte == _SPACE or (byte != separator and byte in (_TAB, 0, _END_OF_FILE))


@inline
def _ends_field(byte: int, separator: int) -> bool:
    if byte > _CR:
        return byte == separator
    return byte in (_LF, _CR, separator) or (byte == _TAB and separator == _SPACE)


@kernel
def _closing_quote(data: np.ndarray, at: int, separator: int) -> tuple[int, int]:
    """Where the field opened at ``at`` closes, and the line ends passed while looking."""
    lines = 0
    at += 1
    while at < len(data):
        if data[at] != _QUOTE:
            lines += data[at] == _CR or (data[at] == _LF and data[at - 1] != _CR)
            at += 1
        elif at + 1 < len(data) and data[at + 1] == _QUOTE:
            at += 2
        else:
            for after in range(at + 1, len(data)):
                if _ends_field(data[after], separator):
                    break
                if not _is_blank(data[after], separator):
                    return _BADLY_CLOSED, lines
            return at, lines
    return _NEVER_CLOSED, lines


@kernel
def _split(
    data: np.ndarray,
    separator: int,
    slots: np.ndarray,
    trimmed: int,
    spans: np.ndarray,
    found: np.ndarray,
) -> tuple[int, int, int, int, int]:
    """Fill ``spans`` and ``found``. One loop, since calls that pass arrays would double its cost."""
    size = unfinished = len(data)
    at = count = lines = comments = quotes_past_line = 0
    while at < size:
        record_start, first_line, fields, filled = at, lines + 1, 0, 0
        for slot in range(len(spans)):
            spans[slot, 0, count] = spans[slot, 1, count] = 0
        while True:
            raw_start = at
            while at < size and _is_blank(data[at], separator):
                at += 1
            first = data[at] if at < size else _LF
            if separator == _SPACE and first in (_LF, _CR):
                break
            may_comment = fields == 0 or (separator == _SPACE and first == _HASH and fields > 1)
            if may_comment and first in (_HASH, _PERCENT):
                following = data[at + 1] if at + 1 < size else _LF
                if following in (_LF, _CR) or _is_blank(following, separator):
                    comments += fields == 0
                    while at < size and data[at] != _LF and data[at] != _CR:
                        at += 1
                    break

            start, close = at, _BADLY_CLOSED
            if first == _QUOTE:
                close, passed = _closing_quote(data, at, separator)
                quotes_past_line += passed > 0 or close == _NEVER_CLOSED
                if close == _NEVER_CLOSED:
                    unfinished = min(unfinished, record_start)
                if close >= 0:
                    lines += passed
                    at = close + 1
            while at < size and not _ends_field(data[at], separator):
                at += 1
            end = at
            while end > start and _is_blank(data[end - 1], separator):
                end -= 1

            slot = slots[fields] if fields < len(slots) else -1
            fields += 1
            if close >= 0:
                start, end = start + 1, close
            if end > start:
                filled = fields
            if slot >= trimmed and close < 0 and separator != _SPACE:
                start, end = raw_start, at
            if slot >= 0:
                spans[slot, 0, count], spans[slot, 1, count] = start, end
            if at == size or data[at] == _LF or data[at] == _CR:
                break
            at += 1

        if filled:
            found[0, count], found[1, count], found[2, count] = record_start, at, first_line
            found[3, count], found[4, count] = fields, filled
            count += 1
        at += 2 if at + 1 < size and data[at] == _CR and data[at + 1] == _LF else 1
        lines += 1
    return count, lines, comments, quotes_past_line, unfinished


@kernel
def _gather(
    data: np.ndarray, start: np.ndarray, end: np.ndarray, offsets: np.ndarray, out: np.ndarray
) -> None:
    size = 0
    for row in range(len(start)):
        at = np.int64(start[row])
        quoted = at > 0 and data[at - 1] == _QUOTE
        while at < end[row]:
            out[size] = data[at]
            size += 1
            at += 2 if quoted and data[at] == _QUOTE else 1
        offsets[row + 1] = size


@kernel
def _parse_integers(data: np.ndarray, start: np.ndarray, end: np.ndarray, out: np.ndarray) -> bool:
    """Parse fields of up to 18 digits, which cannot overflow; stop at the first other field."""
    for row in range(len(start)):
        at, stop = np.int64(start[row]), np.int64(end[row])
        negative = at < stop and data[at] == _MINUS
        at += negative
        if not 0 < stop - at <= 18 or (data[at] == _ZERO and (negative or stop - at > 1)):
            return False
        value = 0
        for position in range(at, stop):
            digit = np.int64(data[position]) - _ZERO
            if not 0 <= digit <= 9:
                return False
            value = 10 * value + digit
        out[row] = -value if negative else value
    return True
