"""Arrays on their way between tasks."""

import weakref

import numpy as np

from signedspark.engines.array_messages import array_channel, receive_arrays, send_arrays


def test_an_array_arrives_whole_and_is_not_kept_alive_by_its_sending():
    channel, array = array_channel("sums"), np.arange(30_000.0).reshape(-1, 3).copy()
    expected, watched = array.copy(), weakref.ref(array)
    messages = list(send_arrays(channel, 4, 7, {"sums": array}))
    del array
    assert watched() is None
    [(partition, inbox)] = receive_arrays(messages)
    assert partition == 7
    assert np.array_equal(inbox[channel][4]["sums"], expected)
