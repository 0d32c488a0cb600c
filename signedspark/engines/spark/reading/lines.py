"""Text on the executors. Spark only finds the lines, since its CSV reader loses data quietly."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import functions as F
from pyspark.sql.types import StringType

from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.reading.files import NotSplittableError, path_of, spark_names
from signedspark.engines.spark.reading.pieces import Note, Scan
from signedspark.engines.spark.workspace import Workspace
from signedspark.io.locations import spark_path
from signedspark.io.reading import limits
from signedspark.io.reading.batches import Piece
from signedspark.io.reading.columns import coded_names
from signedspark.io.reading.compression import compression_of, read_start
from signedspark.io.reading.edges import brief, compare_files, partition_warning
from signedspark.io.reading.formats.detect import (
    binary_format,
    first_block,
    sniff_lines,
    text_format,
)
from signedspark.io.reading.formats.reader import describe
from signedspark.io.reading.formats.text import parse_block
from signedspark.io.reading.listing import File
from signedspark.io.reading.options import Request
from signedspark.io.reading.tally import Rows, Tally, bad_row_error, judge, summarize
from signedspark.io.reading.text.dialect import Layout
from signedspark.io.reading.text.encoding import Text, check_line_length, is_wide, to_utf8
from signedspark.tables.buffers import text_buffers

_HADOOP_CODECS = {".gz": "gzip", ".bz2": "bzip2"}
_CODEC_SUFFIX = re.compile(r"\.(gz|bz2|deflate|snappy|lz4|zst|zstd|gzip)$")


class _Plan(NamedTuple):
    """How to read one file."""

    file: File
    layout: Layout
    encoding: str
    form: dict[str, Any]
    warnings: list[str]


def read_lines(
    workspace: Workspace, source: str, files: Sequence[File], request: Request, size: int
) -> Rows:
    """Sniff each file on the driver, then parse all their lines in one job."""
    plans = [plan for file in files if (plan := _plan(source, file, request, size))]
    kept = {
        (tuple(coded_names(columns, request)), tuple(name for _, name in columns.kept))
        for columns in (plan.layout.columns for plan in plans)
    }
    if len(kept) != 1:
        raise NotSplittableError("its files have different columns, or no rows")
    coded, names = kept.pop()
    mismatches = compare_files([plan.form for plan in plans], request)
    forms = {
        path_of(spark_path(plan.file.name)): (i, plan.layout, plan.encoding)
        for i, plan in enumerate(plans)
    }
    lines = workspace.session.read.text(spark_names([plan.file for plan in plans])).select(
        F.concat(F.col("value").cast("binary"), F.lit(b"\n")).alias("line"),
        (F.col("_metadata.file_path") if len(plans) > 1 else F.lit("")).alias("file"),
        F.col("_metadata.file_block_start").alias("start"),
    )
    parse, types = partial(_parse, forms, request), dict.fromkeys(names, StringType())
    scan = Scan.of(workspace, SparkFrame(lines), parse, request, coded, types)

    scan.notes.sort(key=lambda note: _place(note.part))
    notes, tally = scan.notes, scan.tally
    if tally.unsplittable:
        raise NotSplittableError("a quoted field spans lines, or it is not UTF-8 (see --encoding)")
    before, warnings = _walk_files(notes, plans, request, tally)
    warnings = brief(warnings + mismatches, []) + judge(source, tally, request)
    report = summarize(source, [plan.form for plan in plans], tally, request)
    return Rows(scan.edges(), report, warnings + scan.case_warnings(source), scan.bad_rows(before))


def _plan(source: str, file: File, request: Request, size: int) -> _Plan | None:
    compression = compression_of(file)
    suffix = _CODEC_SUFFIX.search(file.name)
    by_name = _HADOOP_CODECS.get(suffix[0], suffix[0]) if suffix and file.whole else None
    # Hadoop goes by the name alone, and ends a truncated bzip2 file without a word.
    unchecked = compression == "bzip2" and size <= limits.MAX_HANDOVER_BYTES
    if compression != by_name or unchecked:
        raise NotSplittableError(f"Spark cannot undo the compression of {file.name}")
    if read_start(file, 262)[257:] == b"ustar" or binary_format(file) is not None:
        raise NotSplittableError(f"{file.name} is not plain text")
    text = Text(file, request.options.encoding)
    block = first_block(text.blocks())
    if is_wide(text.encoding) or text_format(file.name, block) != "lines":
        raise NotSplittableError(f"the format or encoding of {file.name} cannot be split")
    layout = sniff_lines(file, block, request)
    if layout is None and not block.lstrip().startswith((b"[", b"{")):
        return None
    if layout is None or layout.format == "matrix":
        raise NotSplittableError(f"{file.name} does not have one edge a line")
    encoding = text.encoding or "utf-8"
    details = {"compression": compression, "encoding": encoding, **layout.describe()}
    warnings = [partition_warning(source, file.partition)] if file.partition else []
    form = describe(file.name, layout.format, layout.columns, **details)
    return _Plan(file, layout, encoding, form, warnings + text.warnings)


def _place(part: str) -> tuple[int, int]:
    file, start = part.split(":")
    return int(file), int(start)


def _walk_files(
    notes: Sequence[Note], plans: Sequence[_Plan], request: Request, tally: Tally
) -> tuple[dict[str, int], list[str]]:
    """The lines before each split, and each file's warnings. The first bad row is refused."""
    before, warnings = {}, []
    for index, splits in itertools.groupby(notes, key=lambda note: _place(note.part)[0]):
        layout, lines, rows = plans[index].layout, 0, 0
        for note in splits:
            if 0 < lines < layout.skip_lines:
                raise NotSplittableError("the lines above its edges fill more than a partition")
            if note.first_bad and not request.options.skip_bad_rows:
                raise bad_row_error(
                    note.first_bad | {"line": note.first_bad["line"] + lines}, tally
                )
            before[note.part] = lines
            lines, rows = lines + note.tally.lines, rows + note.tally.rows + note.tally.bad_rows
        warnings += plans[index].warnings + layout.check(rows)
    return before, warnings


def _parse(
    forms: Mapping[str, tuple[int, Layout, str]],
    request: Request,
    tables: Iterable[pa.Table],
) -> Iterator[tuple[str, Piece]]:
    """On an executor. A task reads each of its splits from start to end, so it can count lines."""
    seen: Counter[str] = Counter()
    for file, start, lines in _by_split(batch for table in tables for batch in table.to_batches()):
        path = path_of(file)
        index, layout, encoding = forms.get(unquote(path)) or forms[path or next(iter(forms))]
        part = f"{index}:{start}"
        skipped = min(max(layout.skip_lines - seen[part], 0), len(lines)) if start == 0 else 0
        seen[part] += len(lines)
        check_line_length(layout.source, pc.max(pc.binary_length(lines)).as_py() - 1)
        block = b"\n" * skipped  # in place of the preamble, which keeps the numbering
        if skipped < len(lines):
            block += text_buffers(lines[skipped:])[1].tobytes()
        if encoding != "utf-8":
            block = to_utf8(block, encoding, layout.source)
        yield part, parse_block(block, layout, request)


def _by_split(batches: Iterable[pa.RecordBatch]) -> Iterator[tuple[str, int, pa.Array]]:
    for batch in filter(len, batches):
        lines, file, start = batch.columns
        moved = pc.or_(pc.not_equal(file[1:], file[:-1]), pc.not_equal(start[1:], start[:-1]))
        cuts = [0, *(np.flatnonzero(moved.to_numpy(zero_copy_only=False)) + 1), len(batch)]
        for first, last in itertools.pairwise(cuts):
            yield file[first].as_py(), start[first].as_py(), lines[first:last]
