"""The choice between the two kinds of messages, which behave alike.

Tasks that can reach scratch exchange files there (``files.py``). Otherwise their messages go
through the JVM, as packed batches (``packed.py``).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

import pyarrow as pa

from signedspark.engines.messages import Channel, Messages, Sent
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.transport.files import FileMessages
from signedspark.engines.spark.transport.packed import PackedMessages
from signedspark.engines.spark.workspace import Workspace


def send(
    workspace: Workspace,
    frame: SparkFrame,
    task: Callable[[Iterable[pa.Table]], Sent],
    *channels: Channel,
) -> Messages:
    """See :meth:`signedspark.engines.protocol.Engine.send`."""
    kind = FileMessages if workspace.is_direct else PackedMessages
    return kind.sent_from(workspace, frame, task, *channels)
