"""The one way that data moves between tasks: messages, shuffled by partition.

A task yields messages, each a table addressed to a partition on a named channel. A shuffle brings
each partition's messages together, and the next task reads them. So Python decides where every
row goes, and the engine only moves the tables.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pyarrow as pa

from signedspark.engines.grouping import split
from signedspark.tables.frame import Frame
from signedspark.tables.streams import in_groups

SORTED_BYTES = 40 << 20
"""The rows that a task should address at once. Sorting them by partition takes two more copies."""
GROUP_BYTES = 24 << 20
"""The rows that a task should take at once if it also computes several arrays from them."""
SLICE_BYTES = 8 << 20
"""The rows that a task should take at once if it only passes them on."""

Facts = dict[str, Any]
"""A small summary, fit for JSON, that a task sends to the driver."""


@dataclass(frozen=True)
class Channel:
    """A kind of message. Of its columns of numbers, text or bytes, only some may hold nulls."""

    name: str
    schema: pa.Schema = field(compare=False)
    nullable: tuple[str, ...] = ()

    def typed(self, table: pa.Table) -> pa.Table:
        """Its numbers, text and bytes in the schema's types. Any other column stays as it is."""
        pairs = zip(self.schema.types, table.schema.types, strict=True)
        types = (own if is_flat(own) else given for own, given in pairs)
        return table.cast(pa.schema(zip(self.schema.names, types, strict=True)))


def is_flat(kind: pa.DataType) -> bool:
    """Whether a column is one of numbers, text or bytes."""
    is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind)
    return is_number or kind in (pa.string(), pa.binary())


class Message(NamedTuple):
    """Some rows on their way. They may arrive in several messages, and in any order."""

    channel: Channel
    table: pa.Table
    partition: Any  # one number, or when it is sent an array with one for each row

    def by_partition(self) -> Iterator[Message]:
        """A message for each partition that these rows go to, with only the channel's columns."""
        channel, table = self.channel, self.table.select(self.channel.schema.names)
        if not isinstance(self.partition, np.ndarray):
            yield Message(channel, table, self.partition)
            return
        for partition, rows in split(table, self.partition):
            yield Message(channel, rows, partition)
            del rows  # before the next partition's are copied


Sent: TypeAlias = Iterable[Message | Facts]
"""What a task yields."""


class Messages(Protocol):
    """All the messages of some tasks. Unless they are a checkpoint, they may be used only once."""

    def only(self, *channels: Channel) -> Messages:
        """The messages on these channels. A checkpoint's other channels are not even read."""

    def last_use(self) -> Messages:
        """These channels of a checkpoint, whose storage may be freed once a task has read them."""

    def union(self, other: Messages | Sequence[Message]) -> Messages:
        """These messages with those of other tasks, or with some from the driver."""

    def shuffle(self, tasks: int) -> Messages:
        """Bring the messages of each partition together, in the task ``partition % tasks``."""

    def map(self, task: Callable[[Iterable[Message]], Sent], *channels: Channel) -> Messages:
        """Run a function in each task. It sends messages on these channels."""

    def to_frame(
        self, task: Callable[[Iterable[Message]], Iterable[pa.Table]], schema: pa.Schema
    ) -> Frame:
        """Run a function in each task, whose tables together make a frame."""

    def checkpoint(self) -> Messages:
        """Compute the messages now, and store them."""

    def facts(self) -> list[Facts]:
        """The facts that the tasks sent along with the messages of a checkpoint."""

    def collect(self) -> Iterable[Message]:
        """The messages on the driver."""

    def discard(self) -> None:
        """Free the storage of a checkpoint, or of messages that a frame has finished with."""


def tables_of(messages: Iterable[Message]) -> Iterator[pa.Table]:
    """The rows of some messages as they arrive, whatever their partition."""
    return (message.table for message in messages)


def as_frame(messages: Messages, channel: Channel) -> Frame:
    """The rows of one channel, whatever their partition."""
    return messages.only(channel).to_frame(_in_slices, channel.schema)


def _in_slices(messages: Iterable[Message]) -> Iterator[pa.Table]:
    return in_groups(tables_of(messages), size=SLICE_BYTES)


def receive(
    messages: Iterable[Message], *channels: Channel
) -> Iterator[tuple[int, list[pa.Table]]]:
    """Each partition of a task, in order, with all its rows on each of these channels."""
    held: dict[int, dict[Channel, list[pa.Table]]] = defaultdict(lambda: defaultdict(list))
    for message in messages:
        held[message.partition][message.channel].append(message.table)
    for partition in sorted(held):
        parts = (held[partition].pop(it, []) or [it.schema.empty_table()] for it in channels)
        yield partition, list(map(pa.concat_tables, parts))


def arriving(messages: Iterable[Message]) -> Iterator[tuple[int, pa.Table]]:
    """The rows of a task that cannot hold them all, a few megabytes at a time, by partition."""
    for _, table, partition in messages:
        yield from ((partition, rows) for rows in in_groups([table], size=SLICE_BYTES))
