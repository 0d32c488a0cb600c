"""From a batch of cells to edges. Every format and both engines pass through here."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.io.reading.cells import plain
from signedspark.io.reading.columns import Columns, coded_names
from signedspark.io.reading.ids import as_integers, first_blank, first_rewritten, read_ids
from signedspark.io.reading.options import Request
from signedspark.io.reading.signs import Weights, read_difference, read_signs
from signedspark.io.reading.tally import Tally, quoted
from signedspark.io.reading.values import (
    PLAIN,
    kind_of,
    read_attribute,
    read_times,
    rounding_errors,
)
from signedspark.redaction import redacted
from signedspark.tables.buffers import from_numpy, from_strings, to_numpy, with_nulls
from signedspark.tables.tagging import MODES

BAD_ROWS = pa.schema(
    [("file", pa.string()), ("line", pa.int64()), ("text", pa.string()), ("reason", pa.string())]
)

Fault = tuple[np.ndarray, Callable[[int], str]]
"""A mask of bad rows, and the reason for any one of them."""


class Batch(NamedTuple):
    """Some rows of a source, as raw cells that are not yet converted."""

    source: str
    cells: Mapping[int, pa.Array]  # By column position.
    line: np.ndarray | range  # The line, or row number, of each row.
    quote: Callable[[int], str]  # A row's text, for messages.
    faults: Sequence[Fault] = ()
    decimal: str = "."


class Piece(NamedTuple):
    """A converted batch: its good rows, its bad rows, and counts for checks of the whole input."""

    table: pa.Table
    bad_rows: pa.Table
    tally: Tally


def needed_columns(columns: Columns, request: Request) -> list[int]:
    """The positions of the ends, and of the sign, time and features where they are wanted."""
    sign = None if request.signs == "ignored" else columns.sign
    roles = (columns.src, columns.dst, sign, columns.against, columns.size, columns.time)
    return list(
        dict.fromkeys(column for column in (*roles, *columns.features) if column is not None)
    )


def convert(batch: Batch, columns: Columns, request: Request) -> Piece:
    """Read the ids, signs and context of a batch, and set its bad rows aside."""
    out, faults, composed = {}, list(batch.faults), 0
    for role, column in (("src", columns.src), ("dst", columns.dst)):
        cells = plain(batch.cells[column])
        out[role], changed = read_ids(cells, f"{columns.names[column]!r} of {batch.source}")
        composed += changed
        if out[role].null_count and not request.answers:
            faults.append(_id_fault("id" if request.nodes else role, cells, out[role]))
    signs = Weights(np.zeros(len(batch.line)), frozenset())
    if columns.sign is not None and request.signs != "ignored":
        sides = [plain(batch.cells[at]) for at in (columns.sign, columns.against) if at is not None]
        if columns.against is None:
            signs = read_signs(sides[0], request.options, batch.decimal)
        else:
            signs = read_difference(sides[0], sides[1], request.options, batch.decimal)
        faults.append(_sign_fault(sides, signs.weight, request))
    weight = signs.weight
    if columns.size is not None:
        weight = np.sign(weight) * _read_sizes(batch, columns.size, faults)
    if not request.to_score:
        out["weight"] = from_numpy(weight)
    coded, forms = _code_context(batch, columns, request, faults)
    out.update(zip(coded_names(columns, request), coded, strict=True))
    out.update({name: batch.cells[column] for column, name in columns.kept})
    if request.nodes and columns.kept:
        out["mode"] = _read_modes(plain(out["mode"]), faults)

    table, bad_rows = pa.table(out), pa.Table.from_batches([], BAD_ROWS)
    faults = [fault for fault in faults if fault[0].any()]
    if faults:
        bad = np.logical_or.reduce([mask for mask, _ in faults])
        bad_rows = _describe(batch, faults, np.flatnonzero(bad), request)
        table, weight = table.filter(pa.array(~bad)), weight[~bad]
    table, rewritten = _settle_ids(table)
    tally = Tally(
        rows=len(table),
        bad_rows=len(batch.line) - len(table),
        positive=int(np.count_nonzero(weight > 0)),
        negative=int(np.count_nonzero(weight < 0)),
        text_ids=len(table) if table["src"].type == pa.string() else 0,
        composed_ids=composed,
        rewritten_id=rewritten,
        codes=signs.codes,
        uncovered=signs.uncovered,
        sizes=_sizes(weight),
        forms=forms,
        blank_id=first_blank(table) if table["src"].type == pa.string() else "",
    )
    return Piece(table, bad_rows, tally)


def with_id_type(table: pa.Table, kind: pa.DataType) -> pa.Table:
    """The table with both ends, which are its first two columns, in this type."""
    for position, role in enumerate(("src", "dst")):
        table = table.set_column(position, role, table[role].cast(kind))
    return table


def moved_down(bad_rows: pa.Table, lines: int) -> pa.Table:
    """Bad rows renumbered for the lines that came before their block."""
    return bad_rows.set_column(1, "line", from_numpy(to_numpy(bad_rows["line"]) + lines))


def _code_context(
    batch: Batch, columns: Columns, request: Request, faults: list[Fault]
) -> tuple[list[pa.Array], Counter[str]]:
    """The columns of ``coded_names``, and the forms that they hold. Bad times join ``faults``."""

    def column(at: int) -> tuple[pa.Array, str, str]:
        return batch.cells[at], f"{columns.names[at]!r} of {batch.source}", batch.decimal

    read = {
        str(number): read_attribute(*column(at), kind_of(request, columns.names[at]))
        for number, at in enumerate(columns.features)
    }
    coded = [values.attribute for values in read.values()]
    if columns.time is not None:
        cells, kind = batch.cells[columns.time], kind_of(request, None)
        times = read["time"] = read_times(*column(columns.time), kind)
        seconds, is_no_time = times.seconds, times.is_no_time

        def reason(row: int) -> str:
            if not is_no_time[row]:
                return "its time is missing; fill it in, or leave out --time"
            cause = f"of the format {kind!r}" if "%" in kind else "in a spelling that is known"
            return (
                f"time {quoted(str(cells[row].as_py()), 40)} is no date {cause}; correct it, or "
                "give its strptime format with --time-format"
            )

        faults.append((is_no_time if request.to_score else np.isnan(seconds), reason))
        rest = [rounding_errors(cells, times)] if request.exact_order else []
        coded = [*map(with_nulls, [seconds, *rest]), *coded]
    forms = ((key, *form) for key, values in read.items() for form in values.forms.items())
    return coded, Counter({f"{key}:{form}": count for key, form, count in forms if count})


def _read_sizes(batch: Batch, column: int, faults: list[Fault]) -> np.ndarray:
    size = np.abs(read_times(batch.cells[column], "weight", batch.decimal, PLAIN).seconds)
    faults.append((np.isnan(size), lambda row: "its weight is not a number; fill it in"))
    return size


def _read_modes(cells: pa.Array, faults: list[Fault]) -> pa.Array:
    modes = pc.utf8_lower(pc.utf8_trim_whitespace(cells.cast(pa.string())))
    other = to_numpy(pc.index_in(modes, from_strings(MODES)), null=-1) < 0
    faults.append((other, lambda row: f"mode {quoted(cells[row].as_py() or '')} is not src or dst"))
    return modes


def _id_fault(role: str, cells: pa.Array, ids: pa.Array) -> Fault:
    def reason(row: int) -> str:
        value = cells[row].as_py()
        if isinstance(value, float) and not np.isnan(value):
            return f"{role} {value!r} is not an exact integer; store ids as integers or text"
        return f"{role} is missing"

    return ids.is_null().to_numpy(zero_copy_only=False), reason


def _sizes(weight: np.ndarray) -> frozenset[float]:
    size = np.abs(weight)
    largest = float(size.max(initial=0))
    smaller = size[(size < largest) & (size > 0)]
    return frozenset({largest, *smaller[:1].tolist()} - {0.0})


def _sign_fault(sides: list[pa.Array], weight: np.ndarray, request: Request) -> Fault:
    problem = "a finite number or a known word"
    if request.options.positive and request.options.negative:
        problem = "among the values given"

    def reason(row: int) -> str:
        sign = " less ".join(quoted(str(side[row].as_py()), 40) for side in sides)
        if len(sides) > 1:
            return f"sign {sign} gives no weight; both must be numbers, true or false"
        return f"sign {sign} is not {problem}; map it with --positive, --negative or --unknown"

    return np.isnan(weight), reason


def _describe(batch: Batch, faults: list[Fault], rows: np.ndarray, request: Request) -> pa.Table:
    chosen = (rows if request.options.skip_bad_rows else rows[:1]).tolist()
    described = {
        "file": [redacted(batch.source).encode("utf-8", "replace").decode()] * len(chosen),
        "line": [int(batch.line[row]) for row in chosen],
        "text": [batch.quote(row) for row in chosen],
        "reason": [next(why(row) for mask, why in faults if mask[row]) for row in chosen],
    }
    return pa.table(described, schema=BAD_ROWS)


def _settle_ids(table: pa.Table) -> tuple[pa.Table, str]:
    """Make both ends int64 if both can be, and text if not."""
    if not len(table):
        return with_id_type(table, pa.int64()), ""
    src, dst = (table[role].chunk(0) for role in ("src", "dst"))
    if (first := as_integers(src)) is not None and (second := as_integers(dst)) is not None:
        return table.set_column(0, "src", first).set_column(1, "dst", second), ""
    texts = [ids for ids in (src, dst) if ids.type == pa.string()]
    return with_id_type(table, pa.string()), next(filter(None, map(first_rewritten, texts)), "")
