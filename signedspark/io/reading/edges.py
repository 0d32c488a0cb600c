"""Read edges in process, from files or from memory."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from functools import partial, reduce
from typing import Any

import pyarrow as pa

from signedspark.errors import InputError, NoRowsError
from signedspark.io.locations import local_path
from signedspark.io.reading import limits
from signedspark.io.reading.adapters import to_arrow, with_margins
from signedspark.io.reading.archives import choose_members
from signedspark.io.reading.batches import with_id_type
from signedspark.io.reading.compression import plain_size, unpack
from signedspark.io.reading.formats.detect import header_of, open_file
from signedspark.io.reading.formats.matrices import read_table_matrix
from signedspark.io.reading.formats.reader import Document, Reader
from signedspark.io.reading.formats.tables import read_table
from signedspark.io.reading.ids import CASE_ROWS, case_warnings
from signedspark.io.reading.kinds import read_settled
from signedspark.io.reading.lakes import DeltaTableError, delta_rows, delta_size
from signedspark.io.reading.listing import Listing, list_files
from signedspark.io.reading.names import end_pairs
from signedspark.io.reading.options import ReadOptions, Request, Signs
from signedspark.io.reading.tally import Rows, Tally, bad_row_error, judge, summarize

_MOST_WARNINGS = 10


class SeveralTablesError(InputError):
    """The files of a source of nodes are several tables."""


def read_edges(
    source: Any,
    options: ReadOptions | None = None,
    *,
    signs: Signs = "required",
    keep_columns: bool = False,
    time: str | int | None = None,
    features: Sequence[str | int] = (),
) -> Rows:
    """Read a path, folder, glob or URI, an Arrow or pandas table, or a NetworkX graph.

    The table has ``src`` and ``dst``, both int64 or both strings, and ``weight``, which is 0
    where the sign is unknown or ignored. Rows stay in order, loops and repeats among them.
    ``time`` and ``features`` name columns to return as :mod:`signedspark.tables.context` says.
    ``keep_columns`` returns the other columns too; if signs are also ignored there is no
    ``weight`` but the source's own.

    Empty, ambiguous or damaged input raises ``InputError``. Time is linear in the input, and
    memory in the rows returned.

    >>> rows = read_edges(pa.table({"To": ["b", "c"], "From": ["a", "b"], "Sign": ["+", "foe"]}))
    >>> rows.table.to_pydict()
    {'src': ['a', 'b'], 'dst': ['b', 'c'], 'weight': [1.0, -1.0]}
    """
    request = Request(options or ReadOptions(), signs, keep_columns, time, features=tuple(features))
    return read_request(source, request)


def read_request(source: Any, request: Request) -> Rows:
    """:func:`read_edges`, with its arguments in one."""
    return read_settled(partial(_read, source), request)


def _read(source: Any, request: Request) -> Rows:
    if not isinstance(source, str | os.PathLike):
        kind, document = to_arrow(source, request)
        return _read_document(f"the {kind}", kind, document, request, source)
    try:
        return read_listing(os.fspath(source), list_files(source), request)
    except DeltaTableError:
        return read_delta_table(os.fspath(source), request)


def read_delta_table(source: str, request: Request) -> Rows:
    """Read one without Spark."""
    return _read_document(source, "delta", Document(delta_rows(source)), request)


def _read_document(
    name: str, kind: str, document: Document, request: Request, original: object = None
) -> Rows:
    table, readers = document.table, []
    if len(table):
        matrix = read_table_matrix(name, kind, with_margins(original, table), request)
        readers = [matrix or read_table(name, kind, table, request)]
        readers[0].form.update(document.details)
    elif request.to_score and table.num_columns > 1:
        readers = [read_table(name, kind, table, request)]
    return _gather(name, readers, [], request)


def read_listing(source: str, listing: Listing, request: Request) -> Rows:
    """Read some files as one table."""
    passed_over = list(listing.passed_over)

    def readers() -> Iterator[Reader]:
        for listed in listing.files:
            with ExitStack() as stack:
                members, asked = choose_members(listed, unpack(listed, stack), request)
                passed_over.extend(members.passed_over)
                for file in members.files:
                    if reader := open_file(file, asked):
                        if file.partition and reader.form["format"] != "parquet":
                            reader.warnings.append(partition_warning(source, file.partition))
                        yield reader

    try:
        return _gather(source, readers(), passed_over, request)
    except NoRowsError:
        if not request.to_score:
            raise
        headers = (header_of(file, request) for file in listing.files)
        kind, table = max(headers, key=lambda it: it[1].num_columns)
        return _read_document(source, kind, Document(table), request)


def local_size(source: object) -> int | None:
    """About how many bytes local files hold uncompressed; None for any other source."""
    if not isinstance(source, str | os.PathLike) or local_path(source) is None:
        return None
    try:
        return sum(map(plain_size, list_files(source).files))
    except DeltaTableError:
        return delta_size(os.fspath(source))
    except InputError:
        return 0  # The local engine names the fault at once, with no JVM.


def partition_warning(source: str, partition: Sequence[tuple[str, str]]) -> str:
    """Only Parquet gains columns from the names of its folders."""
    keys = ", ".join(key for key, _ in partition)
    return f"{source}: the values of {keys} in folder names were not read; use Parquet to keep them"


def compare_files(forms: Sequence[Mapping[str, Any]], request: Request) -> list[str]:
    """Check that files belong in one table, and warn of one that may hold something else."""
    if request.nodes:
        for form in forms:
            if form["columns"] != forms[0]["columns"]:
                raise SeveralTablesError(
                    f"{form['file']} has other columns than {forms[0]['file']}"
                )
        return []
    bare = next((form for form in forms if form.get("header") is False), None)
    for form in forms:
        if bare is not None and form.get("header") and form["positions"] != bare["positions"]:
            raise InputError(
                f"{bare['file']} has no header, and that of {form['file']} shows other columns; "
                "give every file a header, or pass positions to --src, --dst and --sign"
            )
    signed = {form["columns"]["sign"] is not None: form["file"] for form in forms}
    named = {
        bool(end_pairs([form["columns"]["src"], form["columns"]["dst"]])): form["file"]
        for form in forms
        if form.get("header")
    }
    return [
        f"{has[False]} has no {what}, unlike {has[True]}; check that it lists edges"
        for what, has in (("sign column", signed), ("names of ends", named))
        if len(has) == 2
    ][:1]


def brief(warnings: Iterable[str], passed_over: Sequence[str]) -> list[str]:
    """The warnings without repeats, and few enough to read when each of many files has one."""
    distinct = list(dict.fromkeys(warnings))
    if len(distinct) > _MOST_WARNINGS:
        distinct[_MOST_WARNINGS:] = [f"{len(distinct) - _MOST_WARNINGS:,} more warnings like these"]
    if passed_over:
        names = ", ".join(passed_over[:3]) + (", ..." if len(passed_over) > 3 else "")
        distinct.append(f"passed over {len(passed_over):,} file(s) that describe the data: {names}")
    return distinct


def _gather(
    source: str, readers: Iterable[Reader], passed_over: list[str], request: Request
) -> Rows:
    tables, bad_rows, forms, warnings = [], [], [], []
    tally, room = Tally(), limits.memory_for_rows()
    for reader in readers:
        _check_context(reader.form, request)
        for piece in (pieces := iter(reader.pieces)):
            tally = tally.plus(piece.tally)
            if len(piece.bad_rows) and not request.options.skip_bad_rows:
                with suppress(InputError):  # The remedy depends on how many more are bad.
                    tally = reduce(Tally.plus, (it.tally for it in pieces), tally)
                raise bad_row_error(piece.bad_rows.to_pylist()[0], tally, reader.unit)
            tables.append(piece.table)
            bad_rows += [piece.bad_rows] if len(piece.bad_rows) else []
            room -= piece.table.nbytes + piece.bad_rows.nbytes
            if room < 0:
                raise InputError(
                    f"{source}: {tally.rows:,} rows fill {limits.MEMORY_SHARE:.0%} of this "
                    "machine's memory; give CSV or Parquet to --engine spark"
                )
        forms.append(reader.form)
        warnings += reader.warnings
    warnings += compare_files(forms, request)
    warnings = brief(warnings, passed_over) + judge(source, tally, request)
    if not tables:
        raise NoRowsError(f"{source} has no rows")
    table = _concatenate(source, list(filter(len, tables)) or tables[:1], tally)
    if tally.text_ids and not request.answers:
        warnings += case_warnings(source, table.slice(0, CASE_ROWS))
    bad = pa.concat_tables(bad_rows) if bad_rows else None
    return Rows(table, summarize(source, forms, tally, request), warnings, bad)


def _check_context(form: Mapping[str, Any], request: Request) -> None:
    """A matrix and SIF have room for nothing but a sign."""
    asked = {"features": request.features, "time": request.time and not request.to_score}
    for role, given in asked.items():
        if given and role not in form["columns"]:
            raise InputError(
                f"{form['file']} holds only ends and signs, with no column for --{role}; give the "
                "edges as a table"
            )


def _concatenate(source: str, tables: list[pa.Table], tally: Tally) -> pa.Table:
    if tally.text_ids:
        tables = [with_id_type(table, pa.string()) for table in tables]
    try:
        return pa.concat_tables(tables, promote_options="permissive")
    except (pa.ArrowInvalid, pa.ArrowTypeError) as error:
        raise InputError(f"{source}: its files have columns of different types ({error})") from None
