"""The tokenizer for all delimited text, compiled with Numba.

Arrow's CSV reader cannot split on runs of white space, skip comments, tell ``007`` from ``7``
while parsing integers, or give the line of a bad value, so the splitting is done here.

A record ends at LF, CR or CRLF. A field that starts with a double quote runs to the closing
quote, across lines if need be, and a doubled quote inside stands for one. If no closing quote
ends the field, the opening one is ordinary text. Blanks around a field are not part of it.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.jit import helper, in_place
from signedspark.io.reading.options import WHITESPACE
from signedspark.tables.buffers import from_numpy

_LF, _CR, _SPACE, _QUOTE, _HASH, _PERCENT, _MINUS, _ZERO = b'\n\r "#%-0'
_BLANK, _ENDS_FIELD, _ENDS_LINE = 1, 2, 4
_NEVER_CLOSED, _BADLY_CLOSED = -1, -2
_UNIT_SEPARATOR = "\x1f"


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
        spans = np.ascontiguousarray(np.stack(list(self.spans.values()), axis=2).reshape(2, -1))
        return self._replace(spans={0: spans}).text(0)

    def values(self, column: int) -> pa.Array:
        """A column as int64 if every field is a plainly written integer, or else as strings."""
        start, end = self.spans[column]
        out = np.empty(len(start), np.int64)
        return from_numpy(out) if _parse_integers(self.data, start, end, out) else self.text(column)

    def quote(self, record: int) -> str:
        """A record as it stands in the file."""
        raw = self.data[self.start[record] : self.end[record]].tobytes()
        return raw.decode("utf-8", "backslashreplace")

    def select(self, keep: np.ndarray) -> Records:
        """The records where ``keep`` is true."""
        rows = np.flatnonzero(keep)
        spans = {column: span.take(rows, axis=1) for column, span in self.spans.items()}
        arrays = {
            name: getattr(self, name)[rows] for name in ("start", "end", "line", "fields", "filled")
        }
        return self._replace(spans=spans, **arrays)


def split(
    block: bytes, separator: str, trimmed: Sequence[int] = (), verbatim: Sequence[int] = ()
) -> Records:
    """Find a block's records and the given columns; ``verbatim`` ones keep their blanks.

    >>> records = split(b'# title\\n1, "a,b"\\r\\n\\n007,c', ",", [0, 1])
    >>> records.values(0).to_pylist(), records.text(1).to_pylist(), records.line.tolist()
    (['1', '007'], ['a,b', 'c'], [2, 4])
    """
    data = marked = np.frombuffer(block, np.uint8)
    if len(separator) > 1:  # One byte and blanks stand in for it, so that no position moves.
        stand_in = _UNIT_SEPARATOR.ljust(len(separator), "\0").encode()
        marked = np.frombuffer(block.replace(separator.encode(), stand_in), np.uint8)
        separator, trimmed = _UNIT_SEPARATOR, [*trimmed, *verbatim]
    columns = list(dict.fromkeys([*trimmed, *verbatim]))
    slots = np.full(max(columns, default=0) + 1, -1, np.int32)
    slots[columns] = np.arange(len(columns))
    most = np.count_nonzero(data == _LF) + np.count_nonzero(data == _CR) + 1
    spans = np.empty((len(columns), 2, most), np.int32)
    found = np.empty((5, most), np.int32)
    count, *totals = _split(marked, _kinds(separator), slots, len(set(trimmed)), spans, found)
    by_column = {c: spans[i, :, :count] for i, c in enumerate(columns)}
    return Records._make([data, by_column, *found[:, :count], *totals])


@lru_cache
def _kinds(separator: str) -> np.ndarray:
    """What each byte does, so that the inner loops make one lookup."""
    kinds = np.zeros(256, np.uint8)
    kinds[list(b" \t\0\x1a")] = _BLANK  # Fixed-width exports leave NULs, and DOS a final Ctrl-Z.
    kinds[list(b"\r\n")] = _ENDS_FIELD | _ENDS_LINE
    if separator == WHITESPACE:
        kinds[list(b" \t")] = _ENDS_FIELD | _BLANK
    else:
        kinds[ord(separator)] = _ENDS_FIELD
    return kinds


@helper
def _byte(data: np.ndarray, at: Any) -> Any:
    """The byte at a position, and LF past the end. An unsigned index spares a test for sign."""
    return data[np.uint64(at)] if at < len(data) else np.uint8(_LF)


@helper
def _closing_quote(data: np.ndarray, kinds: np.ndarray, at: int) -> tuple[int, int]:
    """Where the field opened at ``at`` closes, and the line ends passed while looking."""
    lines = 0
    at += 1
    while at < len(data):
        byte = _byte(data, at)
        if byte != _QUOTE:
            lines += byte == _CR or (byte == _LF and data[at - 1] != _CR)
            at += 1
        elif _byte(data, at + 1) == _QUOTE:
            at += 2
        else:
            after = at + 1
            while kinds[_byte(data, after)] == _BLANK:
                after += 1
            return at if kinds[_byte(data, after)] & _ENDS_FIELD else _BADLY_CLOSED, lines
    return _NEVER_CLOSED, lines


@in_place
def _split(
    data: np.ndarray,
    kinds: np.ndarray,
    slots: np.ndarray,
    trimmed: int,
    spans: np.ndarray,
    found: np.ndarray,
) -> tuple[int, int, int, int, int]:
    """Fill ``spans`` and ``found``, in one loop, since a call for each field doubles the cost.

    ``slots`` gives a column's place in ``spans``, or -1; those from ``trimmed`` on keep blanks.
    """
    spaced = kinds[_SPACE] != _BLANK
    unfinished = len(data)
    at = count = lines = comments = quotes_past_line = 0
    while at < len(data):
        record_start, first_line, fields, filled = at, lines + 1, 0, 0
        while True:
            raw_start, close = at, _BADLY_CLOSED
            while kinds[_byte(data, at)] & _BLANK:
                at += 1
            start, first = at, _byte(data, at)
            if first == _QUOTE:
                close, passed = _closing_quote(data, kinds, at)
                quotes_past_line += passed > 0 or close == _NEVER_CLOSED
                if close == _NEVER_CLOSED:
                    unfinished = min(unfinished, record_start)
                elif close >= 0:
                    at, lines = close + 1, lines + passed
            elif first <= _PERCENT:
                if spaced and kinds[first] & _ENDS_LINE:
                    break
                trailing = spaced and fields > 1 and first == _HASH
                marked = trailing or (fields == 0 and first in (_HASH, _PERCENT))
                if marked and kinds[_byte(data, at + 1)] & (_BLANK | _ENDS_LINE):
                    comments += fields == 0
                    while not kinds[_byte(data, at)] & _ENDS_LINE:
                        at += 1
                    break

            while not kinds[_byte(data, at)] & _ENDS_FIELD:
                at += 1
            end = at
            while end > start and kinds[_byte(data, end - 1)] & _BLANK:
                end -= 1
            if close >= 0:
                start, end = start + 1, close
            slot = slots[np.uint64(fields)] if fields < len(slots) else -1
            fields += 1
            if end > start:
                filled = fields
            if slot >= trimmed and close < 0 and not spaced:
                start, end = raw_start, at
            if slot >= 0:
                spans[slot, 0, count], spans[slot, 1, count] = start, end
            if kinds[_byte(data, at)] & _ENDS_LINE:
                break
            at += 1

        if filled:
            for column in range(fields, len(slots)):  # The fields that a short record lacks.
                if slots[column] >= 0:
                    spans[slots[column], 0, count] = spans[slots[column], 1, count] = 0
            found[0, count], found[1, count], found[2, count] = record_start, at, first_line
            found[3, count], found[4, count] = fields, filled
            count += 1
        at += 2 if _byte(data, at) == _CR and _byte(data, at + 1) == _LF else 1
        lines += 1
    return count, lines, comments, quotes_past_line, unfinished


@in_place
def _gather(
    data: np.ndarray, start: np.ndarray, end: np.ndarray, offsets: np.ndarray, out: np.ndarray
) -> None:
    size = 0
    for row in range(len(start)):
        at = np.int64(start[row])
        quoted = at > 0 and data[at - 1] == _QUOTE
        while at < end[row]:
            out[np.uint64(size)] = byte = data[np.uint64(at)]
            size += 1
            at += 2 if quoted and byte == _QUOTE else 1
        offsets[row + 1] = size


@in_place
def _parse_integers(data: np.ndarray, start: np.ndarray, end: np.ndarray, out: np.ndarray) -> bool:
    """Parse fields of up to 18 digits, which cannot overflow; stop at the first other field."""
    for row in range(len(start)):
        at, stop = np.int64(start[row]), np.int64(end[row])
        negative = np.int64(_byte(data, at) == _MINUS)
        at += negative
        if not 0 < stop - at <= 18 or (_byte(data, at) == _ZERO and stop - at + negative > 1):
            return False
        value = np.int64(0)
        while at < stop:
            digit = np.int64(data[np.uint64(at)]) - _ZERO
            if not 0 <= digit <= 9:
                return False
            value, at = 10 * value + digit, at + 1
        out[row] = value * (1 - 2 * negative)
    return True
