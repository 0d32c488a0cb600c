"""Which format a file is in, told from its content where possible, and its reader."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import pyarrow as pa

from signedspark.errors import InputError
from signedspark.io.reading import limits
from signedspark.io.reading.batches import Piece
from signedspark.io.reading.columns import NoQueryIdsError
from signedspark.io.reading.compression import compression_of, join_blocks, read_start, read_whole
from signedspark.io.reading.formats import (
    jsonl,
    market,
    matrices,
    networks,
    pajek,
    paragraphs,
    tables,
    text,
    ucinet,
)
from signedspark.io.reading.formats.reader import Document, Reader, describe
from signedspark.io.reading.formats.relations import as_document
from signedspark.io.reading.formats.workbook import sheet_as_csv
from signedspark.io.reading.listing import File
from signedspark.io.reading.options import Request
from signedspark.io.reading.sample import SAMPLE_ROWS, take_sample
from signedspark.io.reading.text import dialect, tokenizer
from signedspark.io.reading.text.dialect import Layout
from signedspark.io.reading.text.encoding import Text, decode_utf8, marked_encoding

_BINARY = {"parquet": rb"PAR1[\x00-\x1f]", "feather": rb"ARROW1\x00", "xlsx": rb"PK\x03\x04"}
_UNREAD = {
    "an .xls or encrypted workbook": rb"\xd0\xcf\x11\xe0",
    "a PDF": rb"%PDF-",
    "a 7z or RAR archive": rb"7z\xbc\xaf|Rar!\x1a",
    "a web page, as a failed download leaves": rb"(?i)\s*<(!doctype html|html[ >])",
    "a Git LFS pointer to a file that was not fetched": rb"version https://git-lfs",
    "a NumPy, MATLAB, HDF5, SQLite, ORC or Avro file": (
        rb"\x93NUMPY|MATLAB 5|\x89HDF|SQLite format|ORC[\x00-\x1f]|Obj\x01"
    ),
}
_COMMENTS = rb"(?:\s*+[#%][^\r\n]*+)*+\s*+"
_DOCUMENTS = {
    "graphml": rb"(?s)\s*<(?=[?!]|graphml).{0,4000}?graphml",
    "gexf": rb"(?s)\s*<(?=[?!]|gexf).{0,4000}?gexf",
    "pajek": _COMMENTS + rb"(?i:\*(network|vertices|partition|vector|description)\b)",
    "ucinet": rb"(?i)\s*dl[\s,:]+(n[rcm]?[\s=,]+[0-9]|format\b|title\b|(row |col\w* )?labels\b)",
    "gml": _COMMENTS + rb"((Creator|Version|comment) [^\n]*\n\s*)*graph\s*\[",
    "edgelist": _COMMENTS
    + rb"(\S+ \S+ |[^\r\n,;\t{]+([,;\t])[^\r\n,;\t{]+\2)\{('[^\r\n]*)?\}[ \t]*(\r|\n|$)",
    "dense matrix market": rb"(?i)\s*%+ ?MatrixMarket\s+matrix\s+array\s",
}
# A document, or a line among the first few, that split on commas would give garbled ids.
_JSON = (
    rb'\s*\[\s*(\{\s*"|\[\s*["0-9])|\s*\[["0-9][^\]\n]*,[^\]\n]*\]\s*\n'
    rb'|(?:[^\r\n]*+[\r\n]++){0,3}?\s*+\{\s*+"'
)


def binary_format(file: File) -> str | None:
    """The name of the file's format, if it is not text."""
    start = read_start(file, 512)
    for kind, magic in _UNREAD.items():
        if re.match(magic, start):
            raise InputError(f"{file.name} is {kind}; export the edges as CSV, .xlsx or Parquet")
    format = next((name for name, magic in _BINARY.items() if re.match(magic, start)), None)
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x19]", start))
    if format is None and controls > max(len(start) / 20, 4) and not marked_encoding(start):
        raise InputError(
            f"{file.name} is not text, nor a format that signedspark reads; export the edges as "
            "CSV, .xlsx or Parquet"
        )
    return format


def text_format(name: str, block: bytes) -> str:
    """The name of a text's format; "lines" is delimited text or JSON Lines."""
    if re.search(r"\.sif(\.\w+)?$", name, re.IGNORECASE):
        return "sif"
    format = next((kind for kind, start in _DOCUMENTS.items() if re.match(start, block)), None)
    if format is None and market.BANNER.match(block):
        return "matrix market"
    return format or ("paragraphs" if paragraphs.is_paragraphs(block) else "lines")


def sniff_lines(file: File, block: bytes, request: Request) -> Layout | None:
    """The layout of text in lines; None if it is empty, or one JSON document."""
    if re.match(_JSON, block):
        return jsonl.sniff(file.name, block, request)

    def count_rows(separator: str) -> int | None:
        """The number of lines that are neither blank nor plain comments."""
        if not file.whole:
            return None
        blocks = Text(file, request.options.encoding).blocks()
        return sum(len(tokenizer.split(block, separator).line) for block in blocks)

    return dialect.sniff(file.name, block, request, count_rows)


def open_file(file: File, request: Request) -> Reader | None:
    """The reader of a file's edges, or None if it is empty."""
    format = binary_format(file)
    if format == "parquet":
        return tables.read_parquet(file, request)
    if format == "feather":
        return tables.read_feather(file, request)
    if format == "xlsx":
        return _open_workbook(file, request)
    return _open_text(file, request)


def header_of(file: File, request: Request) -> tuple[str, pa.Table]:
    """The format and the columns of a file that has no rows. It may have no columns either."""
    if (format := binary_format(file)) == "parquet":
        return format, tables.parquet_header(file)
    block = b"" if format else first_block(Text(file, request.options.encoding).blocks())
    rows = take_sample(file.name, block, request).rows
    names = rows[-1].fields if rows else []
    return "delimited", pa.table([pa.nulls(0, pa.string())] * len(names), names)


def first_block(blocks: Iterator[bytes]) -> bytes:
    """Enough text to sniff, even below very many comments or with very long lines."""
    block = b""
    for more in blocks:
        block += more
        body = re.sub(b"^" + _COMMENTS, b"", block, count=1)
        lines = body.count(b"\n") + body.count(b"\r")
        if lines >= SAMPLE_ROWS or len(block) > limits.MAX_LINE_BYTES:
            break
    return block


def _open_workbook(file: File, request: Request) -> Reader | None:
    sheet, content, warnings = sheet_as_csv(file, request)
    request = request._replace(options=replace(request.options, sep=",", encoding="utf-8"))
    reader = _open_text(
        File(f"{file.name} [{sheet}]", len(content), lambda: io.BytesIO(content)), request
    )
    if reader is None:
        return None
    pieces = list(reader.pieces)
    of_text = ("separator", "encoding", "compression")
    form = {key: value for key, value in reader.form.items() if key not in of_text}
    form |= {"format": "xlsx", "sheet": sheet}
    return Reader(form, pieces, warnings + reader.warnings, "row")


def _open_text(file: File, request: Request) -> Reader | None:
    decoded = Text(file, request.options.encoding)
    blocks = decoded.blocks()
    block = first_block(blocks)
    blocks = itertools.chain([block], blocks)
    format = text_format(file.name, block)
    if request.answers and format != "lines":
        raise NoQueryIdsError(f"{file.name} has no query_id column")
    if request.nodes and format not in ("lines", "graphml", "gexf", "gml"):
        raise InputError(f"{file.name} is {format}, not a table of id and attributes")
    if format in (*_DOCUMENTS, "paragraphs"):
        return _open_document(file, format, blocks, decoded, request)
    if format == "sif":
        layout = networks.sif_layout(file.name, block, request) or sniff_lines(file, block, request)
    elif format == "matrix market":
        layout = market.market_layout(file.name, block, request)
    else:
        layout = sniff_lines(file, block, request)
    if layout is not None:
        return _open_lines(file, layout, blocks, decoded, request)
    return (
        _open_document(file, "json", blocks, decoded, request) if re.match(_JSON, block) else None
    )


def _open_lines(
    file: File, layout: Layout, blocks: Iterator[bytes], decoded: Text, request: Request
) -> Reader:
    ignored = request.answers or request.signs == "ignored"
    if request.options.against is not None and layout.columns.against is None and not ignored:
        raise InputError(
            f"{file.name} is {layout.format}, with one sign a row; leave out --against"
        )
    if layout.shape is not None:
        again = Text(file, request.options.encoding).blocks
        layout, stream = matrices.read_text_matrix(again, blocks, layout, layout.shape, request)
    else:
        parse = networks.sif_pieces if layout.format == "sif" else text.stream_pieces
        stream = parse(blocks, layout, request)
    details = {"compression": compression_of(file), "encoding": None, **layout.describe()}
    form = describe(file.name, layout.format, layout.columns, **details)
    warnings: list[str] = []

    def pieces() -> Iterator[Piece]:
        rows = 0
        for piece in stream:
            rows += piece.tally.rows + piece.tally.bad_rows
            yield piece
        form["encoding"] = decoded.encoding or "utf-8"  # A late line may have settled it.
        warnings.extend([*decoded.warnings, *layout.check(rows)])

    return Reader(form, pieces(), warnings)


def _open_document(
    file: File, format: str, blocks: Iterable[bytes], decoded: Text, request: Request
) -> Reader | None:
    # XML declares its own encoding, which its parser applies.
    is_xml = format in ("graphml", "gexf")
    content = read_whole(file, format) if is_xml else join_blocks(file, format, blocks)
    document = _parse_document(file.name, format, content, request)
    if not len(document.table):
        return None
    reader = tables.read_table(file.name, format, document.table, request)
    reader.form.update({key: value for key, value in document.details.items() if value})
    reader.warnings.extend([*document.warnings, *([] if is_xml else decoded.warnings)])
    return reader._replace(unit="edge")


def _parse_document(source: str, format: str, content: bytes, request: Request) -> Document:
    options = request.options
    if format == "dense matrix market":
        return market.parse_dense_market(source, content, options.bipartite)
    if format not in ("json", "paragraphs", "pajek", "ucinet"):
        return networks.parse_network(source, format, content, request)
    whole = decode_utf8(content, source)
    if format in ("pajek", "ucinet"):
        relations = (pajek.parse if format == "pajek" else ucinet.parse)(source, whole)
        return as_document(source, relations, options)
    return Document((jsonl.parse_document if format == "json" else paragraphs.parse)(source, whole))
