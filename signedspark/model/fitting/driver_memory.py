"""Whether a fit runs on the driver or on the executors, which depends on its memory."""

from __future__ import annotations

from collections.abc import Sequence

from signedspark.engines.protocol import Engine
from signedspark.model.config import FitConfig
from signedspark.tables.context import TIME, context_of
from signedspark.tables.frame import Frame

# The peak of the driver's Python; benchmarks/fitting.py checks them.
LABEL_BYTES, NODE_BYTES, COPIES_OF_AN_ID = 60, 440, 3
BYTES_FOR_A_LABEL = 260
"""Driver bytes for each label of the limit: by default, most of conf/cluster.conf's overhead."""

# What context adds. With times, a fit within a known graph lists each node's labels in order.
_TIMED_LABEL_BYTES, _TIMED_NODE_BYTES, _FEATURE_BYTES = 80, 770, 24


def peak_bytes(labels: int, nodes: int, text: int, context: Sequence[str] = ()) -> int:
    """``text`` is the bytes of the ids at both ends of every label; ``context`` its columns."""
    timed = TIME in context
    a_label = LABEL_BYTES + _TIMED_LABEL_BYTES * timed + _FEATURE_BYTES * (len(context) - timed)
    a_node = NODE_BYTES + _TIMED_NODE_BYTES * timed
    return a_label * labels + a_node * nodes + COPIES_OF_AN_ID * text


def collect_labels(engine: Engine, labels: Frame, count: int, config: FitConfig) -> Frame:
    """These ``count`` labels on the driver if it can fit them, and otherwise where they are.

    The limit counts ordinary labels. Many nodes, long ids, times or attributes lower it.
    """
    labels, most = labels.of_size(count), config.max_driver_labels
    if count > most:
        return labels
    room = BYTES_FOR_A_LABEL * max(most, FitConfig.max_driver_labels)
    context = context_of(labels.columns)
    return engine.collect_if_fits(
        labels, lambda nodes, text: peak_bytes(count, nodes, text, context) <= room
    )
