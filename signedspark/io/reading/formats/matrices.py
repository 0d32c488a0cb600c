"""Adjacency matrices, in text or in memory. A cell that is neither blank nor zero is a row."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading.batches import Batch, Piece, convert
from signedspark.io.reading.columns import CELLS, Columns
from signedspark.io.reading.compression import check_document_size
from signedspark.io.reading.ends import MERGED
from signedspark.io.reading.formats.reader import Reader, describe
from signedspark.io.reading.formats.tables import as_texts, convert_batches
from signedspark.io.reading.names import end_pairs, named_ends, names_two_kinds
from signedspark.io.reading.numerals import counts_from
from signedspark.io.reading.options import ReadOptions, Request
from signedspark.io.reading.rules import sign_rule
from signedspark.io.reading.sample import SAMPLE_ROWS, after_lines
from signedspark.io.reading.shapes import MatrixShape, find_shape, respelled
from signedspark.io.reading.signs import read_signs
from signedspark.io.reading.text import delimited, tokenizer
from signedspark.io.reading.text.dialect import Layout
from signedspark.io.reading.text.encoding import decode_utf8
from signedspark.tables.buffers import from_numpy, from_strings


class Nodes(NamedTuple):
    """The id of each row and of each column."""

    src: Sequence[str]
    dst: Sequence[str]
    warning: str = ""
    two_mode: bool = False

    def columns(self, source: str) -> Columns:
        warnings = (f"{source}: {self.warning}",) if self.warning else ()
        return CELLS._replace(warnings=warnings, two_mode=self.two_mode)


def read_text_matrix(
    reread: Callable[[], Iterator[bytes]],
    blocks: Iterator[bytes],
    layout: Layout,
    shape: MatrixShape,
    request: Request,
) -> tuple[Layout, Iterator[Piece]]:
    """A first pass names the rows, since the columns' ids depend on all of them."""
    heads = [
        head for records in _records(reread(), layout, 1) for head in records.text(0).to_pylist()
    ]
    nodes = _name_nodes(layout.source, shape, heads, request, in_file=True)

    def pieces() -> Iterator[Piece]:
        done = 0
        for records in _records(blocks, layout, shape.has_heads + shape.width):
            rest = nodes._replace(src=nodes.src[done : done + len(records.line)])
            yield _convert_rows(records, rest, layout, request)
            done += len(records.line)

    return layout._replace(columns=nodes.columns(layout.source)), pieces()


def read_table_matrix(source: str, format: str, table: pa.Table, request: Request) -> Reader | None:
    """The reader of a typed table whose first column may name its rows; None for edges."""
    names, head = table.column_names, table.slice(0, SAMPLE_ROWS)
    if len(names) < 3 or (len(table) > len(names) and end_pairs(names)):
        return None
    header = not counts_from(names, 0)  # pandas numbers unnamed columns.
    rows = [names] * header + [list(row) for row in zip(*map(as_texts, head.columns), strict=True)]
    shape = find_shape(rows, len(names), request, whole=len(head) == len(table))
    if shape is None or bool(shape.names) != header:
        return None
    nodes = _name_nodes(source, shape, as_texts(table.column(0)), request, in_file=False)
    src, dst, found = from_strings(nodes.src), from_strings(nodes.dst), []
    for at, column in enumerate(table.columns[shape.has_heads :][: shape.width]):
        flags = pa.types.is_boolean(column.type)
        cells = (column.cast(pa.int8()) if flags else column).combine_chunks()
        row = _edge_cells(cells, nodes._replace(dst=[nodes.dst[at]]), request.options, ".")
        values = cells.take(from_numpy(row)).cast(pa.string())
        found.append((row, np.full(len(row), at), values))
    row, column = (np.concatenate([part[side] for part in found]) for side in (0, 1))
    order = np.argsort(row, kind="stable")
    values = pa.concat_arrays([part[2] for part in found]).take(from_numpy(order))
    cells = {0: src.take(from_numpy(row[order])), 1: dst.take(from_numpy(column[order])), 2: values}
    columns = nodes.columns(source)
    pieces = convert_batches(source, [cells], columns, request)
    return Reader(describe(source, format, columns), pieces, list(columns.warnings), "edge")


def _name_nodes(
    source: str, shape: MatrixShape, heads: list[str], request: Request, *, in_file: bool
) -> Nodes:
    """``heads`` is the first field of every row."""
    names, square = list(shape.names), len(heads) == shape.width
    size = f"{len(heads):,} rows and {shape.width:,} columns"
    for labels in (names, heads * shape.has_heads):
        if len(set(labels)) < len(labels):
            raise InputError(f"{source}: a name heads more than one row or column of the matrix")
    bipartite = request.options.bipartite
    if bipartite:
        rows, columns = ([str(i) for i in range(count)] for count in (len(heads), shape.width))
        return Nodes(heads if shape.has_heads else rows, names or columns, two_mode=True)
    twice = bool(names) and shape.has_heads
    axes = shape.corner.split("\\")
    one_kind = named_ends(axes)[0] is not None or bool(end_pairs(axes))
    started = list(map(respelled, heads)) == list(map(respelled, names[: len(heads)]))
    numbered = all(map(str.isdecimal, names)) and not square
    may_be_cut = started and in_file and not one_kind
    is_pivot = numbered and shape.corner and not shape.aligned
    if not square and (not twice or (may_be_cut and not is_pivot)):
        raise InputError(
            f"{source} looks like a matrix of {size}, which is truncated or not square. If its "
            "rows and columns are two sets of nodes, pass --bipartite; if it lists edges, "
            "pass --src and --dst"
        )
    if names and not twice:
        return Nodes(names, names)
    if not names and shape.has_heads:
        return Nodes(heads, heads)
    if not names:
        numbers = [str(i) for i in range(len(heads))]
        doubt = "it was read as a matrix, with nodes numbered from 0; if it lists edges, pass "
        return Nodes(numbers, numbers, f"{doubt}--src and --dst" * in_file)
    two_kinds = len(axes) == 2 and names_two_kinds(*axes)
    if set(names) == set(heads) and not two_kinds:
        return Nodes(heads, names)
    for written, changed in ((heads, names), (names, heads)):
        spelling = {respelled(name): name for name in written}
        if square and spelling.keys() == set(changed) and not two_kinds:
            src, dst = ([spelling[respelled(name)] for name in side] for side in (heads, names))
            return Nodes(src, dst)
    if not set(names).isdisjoint(heads):
        two_mode = two_kinds or numbered > one_kind
        warning = f"the matrix's {size} may be two sets of nodes, {MERGED}"
        if may_be_cut:
            return Nodes(heads, names, f"the matrix has {size}; check that it is whole", two_mode)
        settled = one_kind or two_mode or bipartite is False
        return Nodes(heads, names, "" if settled else warning, two_mode)
    if square and shape.aligned:
        ids = names if heads[0].isdecimal() and not names[0].startswith("V") else heads
        warning = (
            f"the matrix's row {heads[0]!r} and column {names[0]!r} were taken for one node, and "
            "so on in order; if they are two sets of nodes, pass --bipartite"
        )
        return Nodes(ids, ids, warning)
    warning = (
        f"it was read as a matrix whose {size} are two sets of nodes; if they are one, name them "
        "alike, and if it lists edges, pass --src and --dst"
    )
    sure = bipartite is False or len(axes) == 2 or not (square or shape.corner)
    return Nodes(heads, names, "" if sure else warning, two_mode=True)


def _records(blocks: Iterator[bytes], layout: Layout, width: int) -> Iterator[tokenizer.Records]:
    """Refuse blocks that are not text, or whose short lines would fill memory with empty cells."""
    blocks = itertools.chain([after_lines(next(blocks), layout.skip_lines)], blocks)
    done = layout.skip_lines
    for block in delimited.whole_records(blocks, layout):
        lines = block.count(b"\n") + block.count(b"\r")
        check_document_size(layout.source, 8 * width * lines, "a ragged matrix")
        decode_utf8(block, layout.source)  # Arrow takes the cells unchecked.
        records = tokenizer.split(block, layout.separator, range(width))
        comment = np.isin(records.data[records.start], list(b"#%")) & (records.fields == 1)
        yield records._replace(line=records.line + done).select(~comment)
        done += records.lines


def _edge_cells(cells: pa.Array, nodes: Nodes, options: ReadOptions, decimal: str) -> np.ndarray:
    """Which cells, taken row by row, are edges. A zero is one only if 0 is listed as a sign."""
    weight = read_signs(cells, ReadOptions(), decimal).weight
    present = weight != 0
    if sign_rule(options).listed.get(0.0):
        present |= read_signs(cells, options, decimal).weight != 0
    for at in np.flatnonzero(np.isnan(weight)).tolist():  # People cross the diagonal out.
        row, column = divmod(at, len(nodes.dst))
        present[at] = nodes.src[row] != nodes.dst[column]
    return np.flatnonzero(present)


def _convert_rows(
    records: tokenizer.Records, nodes: Nodes, layout: Layout, request: Request
) -> Piece:
    width, count = len(records.spans), len(nodes.dst)
    cells = records._replace(spans=dict(list(records.spans.items())[-count:])).cells()
    at = _edge_cells(cells, nodes, request.options, layout.decimal)
    too_wide = records.filled > width
    if too_wide.any():  # Such a row is one bad row, for which its first cell stands.
        at = np.union1d(at[~too_wide[at // count]], np.flatnonzero(too_wide) * count)
    row, column = np.divmod(at, count)
    sides = (from_strings(nodes.src), row), (from_strings(nodes.dst), column), (cells, at)
    found = {i: values.take(from_numpy(index)) for i, (values, index) in enumerate(sides)}
    fault = (too_wide[row], lambda i: f"it has more than the matrix's {count} cells")
    batch = Batch(
        layout.source,
        found,
        records.line[row],
        lambda i: records.quote(row[i]),
        [fault],
        layout.decimal,
    )
    return convert(batch, CELLS, request)
