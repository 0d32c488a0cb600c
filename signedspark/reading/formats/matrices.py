"""Matrix Market files, and square adjacency matrices with names."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.reading.batches import Batch, Piece, convert
from signedspark.reading.columns import Columns
from signedspark.reading.compression import check_document_size
from signedspark.reading.options import WHITESPACE, Request
from signedspark.reading.sample import after_lines, first_lines
from signedspark.reading.signs import read_signs
from signedspark.reading.text import delimited, tokenizer
from signedspark.reading.text.dialect import Layout

BANNER = re.compile(rb"\s*%+ ?MatrixMarket\s+matrix\s+(\w+)\s+(\w+)\s+([\w-]+)", re.IGNORECASE)
CELLS = Columns(("row", "column", "value"), 0, 1, 2)


def market_layout(source: str, block: bytes, request: Request) -> Layout:
    """The layout of a coordinate file.

    Entries are read as stored: a symmetric matrix gives each pair once.
    """
    banner = BANNER.match(block)
    lines = first_lines(block)
    at = next((i for i, line in enumerate(lines) if line.strip()[:1] not in (b"", b"%")), None)
    size = [] if at is None else lines[at].split()
    if banner is None or at is None or len(size) != 3 or not all(map(_is_count, size)):
        raise InputError(f"{source}: the Matrix Market size line is missing or damaged")
    field = banner[2].lower()
    if int(size[0]) != int(size[1]) or field == b"complex":
        raise InputError(f"{source}: a network's matrix must be square and real")
    if field == b"pattern" and request.signs == "required":
        raise InputError(f"{source} is a pattern matrix, which has no signs; `select` can use it")
    columns = Columns(CELLS.names[:2], 0, 1, None) if field == b"pattern" else CELLS
    layout = Layout(source, "matrix market", columns, WHITESPACE, skip_lines=at + 1)
    return layout._replace(integer_ids=True, promised_rows=int(size[2]))


def parse_dense_market(source: str, text: bytes) -> pa.Table:
    """The nonzero cells of a Matrix Market array, numbered from 1."""
    banner = BANNER.match(text)
    symmetry = banner[3].lower() if banner else b""
    try:
        values = np.array(re.sub(rb"%.*", b"", text).split(), np.float64)
        count, width, values = int(values[0]), int(values[1]), values[2:]
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"{source}: a Matrix Market array must hold real numbers") from None
    skew = symmetry == b"skew-symmetric"
    expected = count * count if symmetry == b"general" else count * (count + 1 - 2 * skew) // 2
    if count != width or count < 1 or len(values) != expected:
        raise InputError(f"{source} is truncated, or its matrix is not square")
    # Values run down the columns, from the diagonal if the matrix is symmetric.
    general = symmetry == b"general"
    column, row = np.divmod(np.arange(expected), count) if general else np.triu_indices(count, skew)
    edge = values != 0
    return pa.table({"src": row[edge] + 1, "dst": column[edge] + 1, "weight": values[edge]})


def matrix_pieces(blocks: Iterator[bytes], layout: Layout, request: Request) -> Iterator[Piece]:
    """An edge for each cell that is neither blank nor zero."""
    names = layout.columns.names[1:]
    if len(set(names)) < len(names):
        raise InputError(f"{layout.source}: a name heads more than one column of the matrix")
    blocks = itertools.chain([after_lines(next(blocks), layout.skip_lines)], blocks)
    heads: list[str] = []
    lines = layout.skip_lines
    for block in _slices(delimited.whole_records(blocks, layout), layout, len(names)):
        records = tokenizer.split(block, layout.separator, range(len(names) + 1))
        records = records._replace(line=records.line + lines)
        lines += records.lines
        yield _convert_rows(records, layout, request)
        heads += records.text(0).to_pylist()
    if sorted(heads) != sorted(names):
        raise InputError(
            f"{layout.source}: the matrix has {len(heads):,} rows for {len(names):,} columns, or "
            "their names differ; it must be whole and square"
        )


def _is_count(text: bytes) -> bool:
    return text.isdigit() and len(text) <= 18


def _slices(blocks: Iterable[bytes], layout: Layout, width: int) -> Iterator[bytes]:
    """Refuse blocks that are not text, or whose short lines would fill memory with empty cells."""
    for block in blocks:
        lines = block.count(b"\n") + block.count(b"\r")
        check_document_size(layout.source, 8 * width * lines, "a ragged matrix")
        try:
            block.decode()
        except UnicodeDecodeError:
            raise InputError(f"{layout.source} is not valid UTF-8; pass --encoding") from None
        yield block


def _convert_rows(records: tokenizer.Records, layout: Layout, request: Request) -> Piece:
    names = pa.array(layout.columns.names, pa.string())
    width = len(names)
    cells = records.cells()
    weight = read_signs(cells, request.options, layout.decimal).weight.reshape(-1, width).copy()
    heads = records.text(0)
    position = {name: i for i, name in enumerate(layout.columns.names)}
    diagonal = np.array([position.get(head, 0) for head in heads.to_pylist()], np.int64)
    every = np.arange(len(heads))
    weight[every, diagonal] = np.nan_to_num(weight[every, diagonal])  # People cross it out.
    weight[:, 0] = 0
    too_wide = records.filled > width
    weight[too_wide] = 0
    weight[too_wide, 0] = np.nan
    row, column = np.nonzero(weight)
    found = {0: heads.take(row), 1: names.take(column), 2: cells.take(row * width + column)}
    fault = (too_wide[row], lambda i: f"it has more than the matrix's {width - 1} cells")
    batch = Batch(
        layout.source,
        found,
        records.line[row],
        lambda i: records.quote(row[i]),
        [fault],
        layout.decimal,
    )
    return convert(batch, CELLS, request)
