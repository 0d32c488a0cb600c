"""Messages between tasks that run one after another in this process."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain

import pyarrow as pa

from signedspark.engines.messages import Channel, Facts, Message, Messages, Sent
from signedspark.tables.frame import ArrowFrame, Frame


@dataclass(frozen=True)
class LocalMessages:
    """See :class:`signedspark.engines.messages.Messages`. These are computed at once."""

    by_task: list[list[Message]]
    sent_facts: Sequence[Facts] = ()

    @classmethod
    def of(cls, tasks: Iterable[Sent]) -> LocalMessages:
        sent = [list(task) for task in tasks]
        by_task = [
            [part for it in own if isinstance(it, Message) for part in it.by_partition()]
            for own in sent
        ]
        return cls(by_task, [it for own in sent for it in own if isinstance(it, dict)])

    def only(self, *channels: Channel) -> Messages:
        return LocalMessages([[it for it in own if it.channel in channels] for own in self.by_task])

    def last_use(self) -> Messages:
        return self

    def union(self, other: Messages | Sequence[Message]) -> Messages:
        more = other if isinstance(other, Sequence) else other.collect()
        return LocalMessages([*self.by_task, list(more)])

    def shuffle(self, tasks: int) -> Messages:
        by_task: list[list[Message]] = [[] for _ in range(tasks)]
        for message in self.collect():
            by_task[message.partition % tasks].append(message)
        return LocalMessages(by_task)

    def map(self, task: Callable[[Iterable[Message]], Sent], *channels: Channel) -> Messages:
        return LocalMessages.of(map(task, self.by_task))

    def to_frame(
        self, task: Callable[[Iterable[Message]], Iterable[pa.Table]], schema: pa.Schema
    ) -> Frame:
        tables = [table for own in self.by_task for table in task(own)]
        return ArrowFrame(pa.concat_tables([schema.empty_table(), *tables]))

    def checkpoint(self) -> Messages:
        return self

    def facts(self) -> list[Facts]:
        return list(self.sent_facts)

    def collect(self) -> Iterable[Message]:
        return chain.from_iterable(self.by_task)

    def discard(self) -> None:
        pass
