"""A session and its scratch folder: how the Spark engine keeps a result without caching it."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator
from functools import cached_property

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F
from pyspark.sql.types import StructType

from signedspark.engines.spark.session import usual_task_memory
from signedspark.errors import InputError
from signedspark.storage.locations import Location, filesystem, spark_path, spark_pattern
from signedspark.storage.manifest import Folder
from signedspark.storage.parquet import write_parquet
from signedspark.storage.scratch import Scratch

_UPLOAD_ROWS = 1 << 20
# Parquet would build a dictionary of these in every file, only to find it too large.
_PLAIN_COLUMNS = ("src", "dst", "pivot_src", "pivot_dst", "query_id", "p_positive")
_WRITE_OPTIONS = {f"parquet.enable.dictionary#{name}": "false" for name in _PLAIN_COLUMNS}


class Workspace:
    """The one owner of a run's scratch data. :meth:`close` removes all of it."""

    def __init__(
        self, session: SparkSession, parent: Location | None = None, task_memory: int | None = None
    ) -> None:
        self.session = session
        self.task_memory = task_memory or usual_task_memory(session)
        """The bytes that one Python worker may hold. Every step sizes itself from this."""
        self._scratch = Scratch(parent)
        self._numbers = itertools.count()
        self._folders: dict[int, tuple[DataFrame, str]] = {}

    @cached_property
    def parallelism(self) -> int:
        """About how many tasks run at once: Spark splits a range into that many."""
        partitions = self.session.range(1 << 16).select(F.spark_partition_id().alias("partition"))
        return partitions.agg(F.max("partition")).collect()[0][0] + 1

    def task_size(self, usual: int) -> int:
        """Half as much under Connect, which may be serverless, where a worker dies at 1 GB."""
        return usual // 2 if is_connect(self.session) else usual

    def save(self, frame: DataFrame, name: str, **options: str) -> DataFrame:
        """Compute a frame once, into scratch Parquet, and return a frame that reads that."""
        return self.write(frame, self._fresh(name), **options)

    def discard(self, frame: DataFrame) -> None:
        """Free the scratch space behind a frame that :meth:`save` returned."""
        files, folder = filesystem(self._folders.pop(id(frame))[1])
        files.delete_dir(folder)

    def write(self, frame: DataFrame, location: str, **options: str) -> DataFrame:
        """Write Parquet to a new folder, and return a frame that reads it."""
        frame.write.options(**_WRITE_OPTIONS, **options).parquet(spark_path(location))
        self._check_shared(location)
        written = self.read(location, frame.schema)
        _ = written.schema  # Spark Connect would look only later, when the folder may have moved.
        return written

    def read(self, location: str, schema: StructType | None = None) -> DataFrame:
        """Read a Parquet folder. Giving its schema spares Spark a job."""
        reader = self.session.read if schema is None else self.session.read.schema(schema)
        frame = reader.parquet(spark_pattern(location))
        self._folders[id(frame)] = frame, location
        return frame

    def folder_of(self, frame: DataFrame) -> str:
        """A Parquet folder of a frame's rows: the one that it reads, or else a new one."""
        known = frame if id(frame) in self._folders else self.save(frame, "table")
        return self._folders[id(known)][1]

    def upload(self, table: pa.Table) -> DataFrame:
        """An Arrow table as a frame, by way of scratch Parquet, which has no limit on size."""
        location = self._fresh("upload")
        for first in range(0, max(len(table), 1), _UPLOAD_ROWS):
            with Folder(location).create(f"part-{first // _UPLOAD_ROWS:05}.parquet") as stream:
                write_parquet(table.slice(first, _UPLOAD_ROWS), stream)
        return self.read(location)

    def close(self) -> None:
        """Remove the scratch data. Frames that read it stop working."""
        self._scratch.remove()

    def _fresh(self, name: str) -> str:
        return f"{self._scratch.location}/{next(self._numbers)}-{name}"

    @staticmethod
    def _check_shared(location: str) -> None:
        files, folder = filesystem(location)
        if not files.get_file_info(folder).type:
            raise InputError(
                f"Spark wrote {location}, but this process cannot see it; --out and --scratch "
                "must be on storage that the driver and the executors share"
            )


def is_connect(session: SparkSession) -> bool:
    """Whether a session is a client of Spark Connect."""
    return type(session).__module__.startswith("pyspark.sql.connect")


def collect(frame: DataFrame) -> pa.Table:
    """Bring a frame to the driver as Arrow, on any version of Spark."""
    if hasattr(type(frame), "toArrow"):
        return frame.toArrow()
    from pyspark.sql.pandas.types import to_arrow_schema

    # Spark 3.5 has no toArrow, and toPandas would turn nullable integers into floats.
    streams = frame.mapInArrow(_serialize, "stream binary").collect()
    tables = [from_bytes(row.stream) for row in streams]
    return pa.concat_tables(tables) if tables else to_arrow_schema(frame.schema).empty_table()


def to_bytes(table: pa.Table) -> bytes:
    """A table as an Arrow stream, which any release of Arrow reads."""
    with pa.ipc.new_stream(sink := pa.BufferOutputStream(), table.schema) as stream:
        stream.write_table(table)
    return sink.getvalue().to_pybytes()


def from_bytes(stream: bytes) -> pa.Table:
    return pa.ipc.open_stream(stream).read_all()


def _serialize(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        yield pa.record_batch([pa.array([to_bytes(pa.Table.from_batches([batch]))])], ["stream"])
