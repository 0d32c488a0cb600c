"""Matrix Market files."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading.columns import CELLS, Columns
from signedspark.io.reading.formats.reader import Document
from signedspark.io.reading.options import WHITESPACE, Request
from signedspark.io.reading.sample import first_lines
from signedspark.io.reading.text.dialect import Layout

BANNER = re.compile(rb"\s*%+ ?MatrixMarket\s+matrix\s+(\w+)\s+(\w+)\s+([\w-]+)", re.IGNORECASE)


def market_layout(source: str, block: bytes, request: Request) -> Layout:
    """The layout of a coordinate file.

    Entries are read as stored: a symmetric matrix gives each pair once.
    """
    banner = BANNER.match(block)
    lines = first_lines(block)
    at = next((i for i, line in enumerate(lines) if line.strip()[:1] not in (b"", b"%")), None)
    size = [] if at is None else lines[at].split()
    are_counts = all(field.isdigit() and len(field) <= 18 for field in size)
    if banner is None or at is None or len(size) != 3 or not are_counts:
        raise InputError(f"{source}: the Matrix Market size line is missing or damaged")
    field = banner[2].lower()
    if field == b"complex":
        raise InputError(f"{source}: a network's matrix must be real")
    if field == b"pattern" and request.signs == "required":
        raise InputError(f"{source} is a pattern matrix, which has no signs; `select` can use it")
    columns = Columns(CELLS.names[:2], 0, 1, None) if field == b"pattern" else CELLS
    columns = columns._replace(two_mode=int(size[0]) != int(size[1]))
    layout = Layout(source, "matrix market", columns, WHITESPACE, skip_lines=at + 1)
    return layout._replace(integer_ids=True, promised_rows=int(size[2]))


def parse_dense_market(source: str, text: bytes, bipartite: bool | None) -> Document:
    """The nonzero cells of a Matrix Market array, numbered from 1.

    If it is not square, its columns are a second mode, or else are numbered after the rows.
    """
    banner = BANNER.match(text)
    symmetry = banner[3].lower() if banner else b""
    try:
        values = np.array(re.sub(rb"%.*", b"", text).split(), np.float64)
        count, width, values = int(values[0]), int(values[1]), values[2:]
    except (ValueError, IndexError, OverflowError):
        raise InputError(f"{source}: a Matrix Market array must hold real numbers") from None
    skew = symmetry == b"skew-symmetric"
    general = symmetry == b"general"
    expected = count * width if general else count * (count + 1 - 2 * skew) // 2
    if min(count, width) < 1 or len(values) != expected:
        raise InputError(f"{source} is truncated or edited: its size line promises other cells")
    # Values run down the columns, from the diagonal if the matrix is symmetric.
    column, row = np.divmod(np.arange(expected), count) if general else np.triu_indices(count, skew)
    edge = values != 0
    dst = column[edge] + 1 + count * (count != width and bipartite is False)
    table = pa.table({"src": row[edge] + 1, "dst": dst, "weight": values[edge]})
    return Document(table, {"two_mode": count != width})
