"""Messages, and the packed batches in which Spark carries them."""

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signedspark.api.options.commands import SCORE
from signedspark.api.run import Run
from signedspark.engines.array_messages import array_channel, receive_arrays, send_arrays
from signedspark.engines.messages import Channel, Message
from signedspark.engines.spark.transport import packing
from signedspark.engines.spark.transport.packing import pack, unpack
from signedspark.tables.frame import ArrowFrame

CHANNEL = Channel(
    "test",
    pa.schema(
        {"name": pa.string(), "number": pa.int64(), "sign": pa.int8(), "weight": pa.float64()}
    ),
    nullable=("name", "sign"),
)
ROW = st.fixed_dictionaries(
    {
        "name": st.none() | st.text(max_size=30),
        "number": st.integers(-(2**63), 2**63 - 1),
        "sign": st.sampled_from([None, -1, 0, 1]),
        "weight": st.floats(allow_nan=False),
    }
)


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.lists(st.tuples(ROW, st.sampled_from([0, 7, 2**40])), min_size=1, max_size=60), st.randoms()
)
def test_packed_batches_unpack_alone_or_together_to_the_rows_of_their_partition(addressed, draw):
    rows, partitions = zip(*addressed, strict=True)
    table = pa.Table.from_pylist([rows[0], *rows], CHANNEL.schema).slice(1)
    channels = Channel("other", CHANNEL.schema, CHANNEL.nullable), CHANNEL
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packing, "_PACKED_BYTES", draw.choice([1, 100, 8192]))
        patch.setattr(packing, "_BATCH_BYTES", draw.choice([300, 1 << 20]))
        sent = [Message(channel, table, np.array(partitions)) for channel in channels]
        packed = pa.concat_tables(list(pack(channels, sent))).combine_chunks()

    in_order = sorted(addressed, key=lambda pair: pair[1])
    for tables in ([packed], [packed.slice(index, 1) for index in range(len(packed))]):
        found = [
            (channel, row, partition)
            for channel, table, partition in unpack(channels, tables)
            for row in table.to_pylist()
        ]
        assert found == [(channel, *it) for channel in channels for it in in_order]


@pytest.mark.every_spark
def test_arrays_arrive_whole_however_their_pieces_are_shuffled(engine):
    random = np.random.default_rng(0)
    arrays = {
        "odd": random.integers(0, 9, 3, np.int8),
        "empty": np.zeros((0, 4), np.float32),
        "many messages": random.random((400_000, 3)),
        "strided": random.random((5, 4))[:, 1] < 0.5,
    }
    wanted, other, back = map(array_channel, ("wanted", "other", "back"))
    sent = [*send_arrays(wanted, 4, 1, arrays), *send_arrays(other, 0, 0, {"unread": np.ones(1)})]
    sent = [it._replace(table=it.table.take(random.permutation(len(it.table)))) for it in sent]

    def echo(messages):
        for partition, inbox in receive_arrays(messages):
            yield from send_arrays(back, partition, 0, inbox[wanted][4])

    with Run(SCORE, {"options": engine}) as run:
        none = run.engine.send(ArrowFrame(pa.table({"id": [1]})), lambda _: [], other)
        echoed = none.union(sent[::-1]).only(wanted).shuffle(2).map(echo, back).checkpoint()
        ((_, inbox),) = receive_arrays(echoed.collect())
    arrived = inbox[back][1]
    assert list(arrived) == list(arrays)
    for name, array in arrays.items():
        assert arrived[name].dtype == array.dtype
        assert np.array_equal(arrived[name], array)
