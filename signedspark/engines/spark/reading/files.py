"""Files as Spark sees them, including those on file systems that only Spark can reach."""

from __future__ import annotations

import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache, partial

import pyarrow as pa
from pyarrow import parquet
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from signedspark.engines.spark.failures import first_line, lacks_connector
from signedspark.engines.spark.splits import ParquetFiles
from signedspark.engines.spark.timestamps import READ_OPTIONS
from signedspark.engines.spark.workspace import Workspace, as_spark_reads
from signedspark.errors import InputError
from signedspark.io.commits import UNFINISHED, write_of
from signedspark.io.damage import damaged, naming_damage
from signedspark.io.locations import (
    local_path,
    on_databricks,
    resolve,
    spark_path,
    spark_pattern,
    split_query,
)
from signedspark.io.reading import limits
from signedspark.io.reading.compression import compression_of
from signedspark.io.reading.lakes import DeltaTableError, refuse_parts_of_tables
from signedspark.io.reading.listing import (
    File,
    Listing,
    choose_data,
    unfinished,
    with_glob_partitions,
)
from signedspark.io.reading.text.encoding import is_wide, marked_encoding

_HEAD_LINES = 5000
_SNIFFING_THREADS = 8
_DAMAGE = re.compile(
    "EOFException|Unexpected end of|is not a Parquet file|not a gzip|incorrect (header|data) check"
    "|ZipException|CANNOT_READ_FILE_FOOTER|ParquetDecodingException"
    "|gzip stream (CRC|size)|crc error"
)


class NoConnectorError(InputError):
    """This Spark has no code for a URI's file system."""


class NotSplittableError(Exception):
    """The executors cannot be trusted with this input. The message says why."""


@contextmanager
def naming_spark_damage(source: str) -> Iterator[None]:
    """Turn Spark's failure on a broken file into a plain refusal."""
    try:
        yield
    except (InputError, NotSplittableError):
        raise
    except Exception as error:
        if (damage := _DAMAGE.search(str(error))) is None:
            raise
        raise damaged(source, damage[0]) from None


def list_with_spark(session: SparkSession, uri: str) -> tuple[Listing, list[File]]:
    """A URI's files, twice: as whole files that are fetched on opening, and as first lines."""
    pattern = spark_path(uri)
    root = re.sub(r"/[^/]*[*?\[{].*", "", pattern)
    if root == pattern and _exists(session, f"{root}/_delta_log"):
        raise DeltaTableError(uri)
    try:
        reader = session.read.format("binaryFile").option("recursiveFileLookup", "true")
        found = reader.load(pattern).select("path", "length").collect()
    except Exception as error:  # Which kind depends on the file system and on the session.
        refusal = NoConnectorError if lacks_connector(error) else InputError
        raise refusal(f"{uri} cannot be read by Spark: {first_line(error)}") from None
    if _exists(session, f"{root}/{UNFINISHED}"):
        raise unfinished(uri)
    if not found:
        raise InputError(f"{uri} holds no data files; Spark hides names that start with _ or .")
    base = path_of(root)
    members = [
        (
            path_of(path).removeprefix(base).lstrip("/") or "file",
            File(path, size, partial(_reopen, cache(partial(_content, session, path, size)))),
        )
        for path, size in found
    ]
    listing = choose_data(uri, members)
    refuse_parts_of_tables(uri, (it.name for it in listing.files), partial(_exists, session))
    listing = listing._replace(files=with_glob_partitions(listing.files, uri))
    if root != pattern or len(found) > 1 or path_of(found[0][0]) != base:
        listing = listing._replace(files=_committed(session, uri, listing.files))
    with naming_spark_damage(uri), ThreadPoolExecutor(_SNIFFING_THREADS) as pool:
        return listing, list(pool.map(partial(_head, session), listing.files))


def spark_names(files: Sequence[File]) -> list[str]:
    """The files' names for Spark's readers, which pass over some names in silence."""
    for file in files:
        if re.search(r"(^|/)([_.][^/]*|[^/]*(:[^/]*|\._COPYING_))$", file.name):
            raise NotSplittableError(f"Spark cannot open a file with the name of {file.name}")
    return [spark_pattern(file.name) for file in files]


def parquet_frame(
    session: SparkSession, source: str, files: Sequence[File], *, keep_types: bool
) -> tuple[DataFrame, list[str]]:
    """Parquet files of one schema, with the columns that their folders name.

    Spark has no type for the nanoseconds that pandas writes. Unless it must ``keep_types``, it
    reads them as integers, and the names of those columns are returned too.
    """
    files = [file for file in files if file.size]
    reader, schema = session.read.options(**READ_OPTIONS), pa.schema([])
    if local_path(source) is None:
        reader = reader.option("mergeSchema", "true")
    elif len(schemas := set(map(_schema_of, files))) == 1:
        schema = schemas.pop()
    else:
        raise NotSplittableError("its files have different columns")
    if depth := max((len(file.partition) for file in files), default=0):
        reader = reader.option("basePath", spark_path(files[0].name.rsplit("/", depth + 1)[0]))
    names = spark_names(files)
    fine = [it.name for it in schema if pa.types.is_timestamp(it.type) and it.type.unit == "ns"]
    try:
        if fine and not keep_types:
            plain = pa.schema(it.with_type(pa.int64()) if it.name in fine else it for it in schema)
            reader = reader.schema(from_arrow_schema(plain, prefer_timestamp_ntz=True))
        elif not depth and (known := as_spark_reads(schema)) is not None:
            reader = reader.schema(known)
        frame = reader.parquet(*names)
        _ = frame.schema  # Spark Connect opens the files only now.
    except Exception as error:  # Arrow reads more types.
        raise NotSplittableError(f"Spark cannot read it ({first_line(error)})") from None
    return frame, [] if keep_types else fine


def for_tasks(workspace: Workspace, files: Sequence[File], frame: DataFrame) -> ParquetFiles | None:
    """The files of a Parquet frame, if Python tasks can read the same rows from them.

    Arrow is set up apart from Spark, so it is tried only on the kind of store that scratch is on.
    """
    scratch, query = split_query(workspace.scratch.location)
    names = [resolve(file.name) for file in files if file.size]
    if not workspace.is_direct or any(file.partition for file in files):
        return None
    if local_path(names[0]) is None:
        if spark_path(names[0]).partition(":")[0] != spark_path(scratch).partition(":")[0]:
            return None
        names = [name + query for name in names]
    try:
        found = ParquetFiles.of(names, frame.columns, workspace.parallelism)
    except InputError:  # Spark may yet read them, or else say what is wrong.
        return None
    return found if found.are_alike and workspace.tasks_can_read(names[0]) else None


def _schema_of(file: File) -> pa.Schema:
    if compression_of(file) is not None:
        raise NotSplittableError("it is Parquet inside another compression")
    with naming_damage(file.name), file.open() as stream:
        return pa.schema((field.name, field.type) for field in parquet.read_schema(stream))


def path_of(uri: str) -> str:
    """A URI without its scheme and host, which Spark spells in several ways."""
    return re.sub(r"^[^:/]+:(//[^/]*)?", "", uri)


def _committed(session: SparkSession, uri: str, files: list[File]) -> list[File]:
    """Spark hides Databricks's markers and will not open them, but it says whether one exists."""
    writes = {file.name: (file.name.rpartition("/")[0], write_of(file.name)) for file in files}
    failed, committed = set(), Counter[str]()
    for folder, write in {it for it in writes.values() if it[1]}:
        if _exists(session, f"{folder}/_committed_{write}"):
            committed[folder] += 1
        elif _exists(session, f"{folder}/_started_{write}"):
            failed.add((folder, write))
    if max(committed.values(), default=0) > 1 and not on_databricks():
        raise InputError(
            f"{uri} holds the parts of several writes by Databricks, and this Spark cannot tell "
            "which of them were replaced; name it by a mounted path, or use --engine local"
        )
    return [file for file in files if writes[file.name] not in failed]


def _exists(session: SparkSession, path: str) -> bool:
    try:
        pattern = spark_pattern(path).replace(r"/metadata/\*", "/metadata/*")
        session.read.format("binaryFile").load(pattern).inputFiles()
    except Exception:  # Any real fault shows when the source itself is listed.
        return False
    return True


def _reopen(content: Callable[[], bytes]) -> io.BytesIO:
    return io.BytesIO(content())


def _content(session: SparkSession, path: str, size: int) -> bytes:
    if size > limits.MAX_DOCUMENT_BYTES:
        raise InputError(
            f"{path} must be fetched whole, which is limited to "
            f"{limits.in_words(limits.MAX_DOCUMENT_BYTES)}; convert it to Parquet or to UTF-8 text"
        )
    rows = session.read.format("binaryFile").load(spark_pattern(path)).select("content").collect()
    return bytes(rows[0][0]) if rows else b""


def _head(session: SparkSession, file: File) -> File:
    """The start of a file, from lines that Spark has decompressed; all of it if lines mislead."""
    if file.name.endswith(".parquet"):
        return file._replace(open=partial(io.BytesIO, b"PAR1\0"), whole=False)
    text = session.read.text(spark_pattern(file.name)).select(F.col("value").cast("binary"))
    lines = [bytes(row[0]) + b"\n" for row in text.limit(_HEAD_LINES).collect()]
    start = b"".join(lines)
    head = file._replace(open=partial(io.BytesIO, start), whole=False)
    has_rows = any(line.strip(b" \t\n,;")[:1] not in b"#%" for line in lines)
    misleads = compression_of(head) or is_wide(marked_encoding(start)) or not has_rows
    return file if misleads else head
