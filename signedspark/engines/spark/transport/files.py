"""Messages as files in scratch, which tasks write and read with Arrow.

A task writes what it sends on a channel into one file, as *segments* of one partition each, and
tells the driver where they are. So a shuffle moves nothing: the next tasks are each told which
segments to read. Every attempt at a task writes under a name of its own, and Spark hands the driver
the answer of only one. The files of failed, killed and speculative attempts are thus never read.
"""

from __future__ import annotations

import json
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, cast

import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql.pandas.types import from_arrow_schema

from signedspark.engines.grouping import rows_by_key
from signedspark.engines.messages import SLICE_BYTES, Channel, Facts, Message, Messages, Sent
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.splits import Splits, tasks_for
from signedspark.engines.spark.transport.narrowing import narrowed
from signedspark.engines.spark.workspace import Workspace
from signedspark.io.files import create_file, make_folder
from signedspark.io.locations import filesystem, inside, local_path
from signedspark.tables.buffers import from_numpy, from_strings, to_numpy
from signedspark.tables.streams import from_bytes, in_groups, to_bytes

_SEGMENTS = pa.schema(
    dict.fromkeys(("folder", "file", "channel"), pa.string())
    | dict.fromkeys(("partition", "offset", "length"), pa.int64())
    | {"facts": pa.string()}
)
"""What a task tells the driver. A row with ``facts`` holds only that JSON."""
_BYTES_AHEAD, _READS_AHEAD = SLICE_BYTES, 8  # an object store is slow to answer each read


@dataclass(frozen=True)
class FileMessages:
    """See :class:`signedspark.engines.messages.Messages`. These are computed at once."""

    workspace: Workspace
    channels: tuple[Channel, ...]
    segments: pa.Table
    sent_facts: Sequence[Facts] = ()
    temporary: tuple[str, ...] = ()  # the folders to remove once these messages have been used
    stored: tuple[str, ...] = ()  # the folders of a checkpoint
    tasks: int | None = None  # after a shuffle

    @classmethod
    def sent_from(
        cls,
        workspace: Workspace,
        frame: SparkFrame,
        task: Callable[[Iterable[pa.Table]], Sent],
        *channels: Channel,
    ) -> FileMessages:
        """See :meth:`signedspark.engines.protocol.Engine.send`."""
        return cls._sent(workspace, frame.map_partitions, task, channels)

    @classmethod
    def _sent(
        cls,
        workspace: Workspace,
        run: Callable[[Any, pa.Schema], SparkFrame],
        task: Callable[[Any], Sent],
        channels: tuple[Channel, ...],
    ) -> FileMessages:
        """``run`` calls a function on each task's input, whether that is tables or messages."""
        folders = _new_folders(workspace, channels)
        told = run(partial(_send, task, folders), _SEGMENTS).collect()
        facts = [json.loads(it) for it in told["facts"].drop_null().to_pylist()]
        segments = told.filter(told["facts"].is_null())
        return cls(workspace, channels, segments, facts, tuple(folders.values()))

    def only(self, *channels: Channel) -> FileMessages:
        is_wanted = pc.is_in(self.segments["channel"], from_strings([it.name for it in channels]))
        return replace(self, channels=channels, segments=self.segments.filter(is_wanted))

    def last_use(self) -> FileMessages:
        return replace(self, temporary=tuple(self.segments["folder"].unique().to_pylist()))

    def union(self, other: Messages | Sequence[Message]) -> FileMessages:
        if not other:
            return self
        if isinstance(other, Sequence):
            folders = _new_folders(self.workspace, own := tuple({it.channel for it in other}))
            other = FileMessages(
                self.workspace, own, _write(folders, other), (), (*folders.values(),)
            )
        assert isinstance(other, FileMessages)
        channels = tuple(dict.fromkeys(self.channels + other.channels))
        segments = pa.concat_tables([self.segments, other.segments])
        return FileMessages(
            self.workspace, channels, segments, (), self.temporary + other.temporary
        )

    def shuffle(self, tasks: int) -> FileMessages:
        return replace(self, tasks=tasks, stored=())

    def map(self, task: Callable[[Iterable[Message]], Sent], *channels: Channel) -> FileMessages:
        sent = self._sent(self.workspace, self.to_frame, task, channels)
        self._remove(self.temporary)
        return sent

    def to_frame(self, task: Callable[[Iterable[Message]], Any], schema: pa.Schema) -> SparkFrame:
        splits = [partial(_receive, task, self.channels, listed) for listed in self._listings()]
        source = Splits(self.workspace.session, splits)
        return SparkFrame(source, result=from_arrow_schema(schema, prefer_timestamp_ntz=True))

    def checkpoint(self) -> FileMessages:
        return replace(self, temporary=(), stored=self.temporary)

    def facts(self) -> list[Facts]:
        return list(self.sent_facts)

    def collect(self) -> Iterable[Message]:
        yield from _read(self.channels, self.segments)
        self._remove(self.temporary)

    def discard(self) -> None:
        self._remove(self.stored + self.temporary)

    def _listings(self) -> list[tuple[str, int, int] | None]:
        """Where each task finds the list of its segments. All lists together may be large."""
        if not len(segments := self.segments.combine_chunks()):
            return [None]
        if self.tasks is None:
            task = tasks_for(to_numpy(segments["length"]), self.workspace.parallelism)
        else:
            task = to_numpy(segments["partition"]) % self.tasks
        file = inside(segments["folder"][0].as_py(), f"tasks-{uuid.uuid4().hex}")
        with create_file(file) as stream:
            lists = (segments.take(from_numpy(rows)) for rows in rows_by_key(task).values())
            return [(file, stream.tell(), stream.write(to_bytes(it))) for it in lists]

    def _remove(self, folders: Sequence[str]) -> None:
        for folder in folders:
            self.workspace.remove(folder)


def _new_folders(workspace: Workspace, channels: Sequence[Channel]) -> dict[str, str]:
    """One for each channel, by its name."""
    folders = {channel.name: workspace.fresh(channel.name) for channel in channels}
    for files, path in map(filesystem, folders.values()):
        make_folder(files, path)
    return folders


# The rest runs on executors, and on the driver for its own messages.


def _send(task: Callable[[Any], Sent], folders: dict[str, str], given: Any) -> list[pa.Table]:
    return [_write(folders, task(given))]


def _write(folders: dict[str, str], sent: Sent) -> pa.Table:
    file, told = uuid.uuid4().hex, list[dict[str, Any]]()
    with ExitStack() as opened:
        stream_in = cache(lambda folder: opened.enter_context(create_file(inside(folder, file))))
        for item in sent:
            if isinstance(item, Message):
                about = {
                    "folder": folders[item.channel.name],
                    "file": file,
                    "channel": item.channel.name,
                }
                told += (
                    about | place for place in _write_segments(item, stream_in(about["folder"]))
                )
            else:
                told.append({"facts": json.dumps(item)})
    return pa.Table.from_pylist(told, _SEGMENTS)


def _write_segments(message: Message, stream: pa.NativeFile) -> Iterator[dict[str, Any]]:
    options = pa.ipc.IpcWriteOptions(compression=_codec(message.channel), use_threads=False)
    for _, rows, partition in narrowed(message).by_partition():
        for some in in_groups([rows], size=SLICE_BYTES // 2):
            offset = stream.tell()
            with pa.ipc.new_stream(stream, some.schema, options=options) as writer:
                writer.write_table(some)
            yield {"partition": int(partition), "offset": offset, "length": stream.tell() - offset}


def _codec(channel: Channel) -> str | None:
    """Ids have much in common. Raw bytes repay only a quick codec, and narrowed numbers none."""
    types = channel.schema.types
    return "lz4" if pa.binary() in types else "zstd" if pa.string() in types else None


def _receive(
    task: Callable[[Iterable[Message]], Any],
    channels: Sequence[Channel],
    listed: tuple[str, int, int] | None,
) -> Any:
    if listed is None:
        return task([])
    files, path = filesystem(listed[0])
    return task(_read(channels, from_bytes(_read_range(files, path, *listed[1:]))))


def _read(channels: Sequence[Channel], segments: pa.Table) -> Iterator[Message]:
    named, waiting = {it.name: it for it in channels}, deque[tuple[dict[str, Any], Future[Any]]]()
    folder_of = cache(filesystem)

    def next_message() -> Message:
        segment, read = waiting.popleft()
        channel = named[segment["channel"]]
        return Message(channel, channel.typed(from_bytes(read.result())), segment["partition"])

    is_remote = len(segments) > 0 and local_path(segments["folder"][0].as_py()) is None
    with ThreadPoolExecutor(_READS_AHEAD if is_remote else 1) as pool:
        for segment in segments.to_pylist():
            files, folder = folder_of(segment["folder"])
            place = f"{folder}/{segment['file']}", segment["offset"], segment["length"]
            waiting.append((segment, pool.submit(_read_range, files, *place)))
            while (
                len(waiting) > _READS_AHEAD or sum(it["length"] for it, _ in waiting) > _BYTES_AHEAD
            ):
                yield next_message()
        while waiting:
            yield next_message()


def _read_range(files: Any, path: str, offset: int, length: int) -> bytes:
    with files.open_input_file(path) as stream:
        return cast(bytes, stream.read_at(length, offset))
