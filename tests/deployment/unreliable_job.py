"""For spark-submit: shuffle and write some rows, with tasks that fail, straggle and die midway."""

import sys
import time

import numpy as np
import psutil
import pyarrow as pa
from pyspark import TaskContext
from pyspark.sql import SparkSession

from signedspark.engines.messages import GROUP_BYTES, Channel, Message, tables_of
from signedspark.engines.spark import storing
from signedspark.engines.spark.frame import SparkFrame
from signedspark.engines.spark.transport.sending import send
from signedspark.engines.spark.workspace import Workspace

TASKS, ROWS = 4, 200
CHANNEL = Channel("rows", pa.schema({"id": pa.int64(), "padding": pa.binary()}))


def unreliable(items, kills):
    """A first attempt gives all of its rows, most of which are then written, and never ends."""
    yield from items
    task = TaskContext.get()
    if task.attemptNumber() == 0:
        if task.partitionId() == 0:
            raise OSError("this attempt fails")
        if task.partitionId() == 1 and kills:
            next(it for it in psutil.Process().parents() if it.name() == "java").kill()
        if task.partitionId() == 3:
            time.sleep(600)


def padded(tables):
    for table in tables:
        padding = pa.array([bytes(2 * GROUP_BYTES // ROWS)] * len(table))
        yield Message(
            CHANNEL, table.append_column("padding", padding), np.array(table["id"]) % TASKS
        )


if __name__ == "__main__":
    session = SparkSession.builder.getOrCreate()
    workspace = Workspace(session, sys.argv[1], direct_io=True)
    ids = SparkFrame(session.range(TASKS * ROWS, numPartitions=TASKS))
    sent = send(workspace, ids, lambda it: unreliable(padded(it), kills=False), CHANNEL)
    rows = sent.shuffle(TASKS).to_frame(lambda it: unreliable(tables_of(it), True), CHANNEL.schema)
    storing.write(workspace, rows, sys.argv[2])
