"""The tasks of an edge partition, whose labels are a small graph with its own node numbers.

Its nodes are numbered in the order of their vertex partitions, so each of those has a range.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.array_messages import Arrays, Inbox, send_arrays
from signedspark.engines.messages import GROUP_BYTES, Channel, Message, Sent, receive, tables_of
from signedspark.graph.arrays import Array, Graph, pair_keys, ranks
from signedspark.graph.hashing import stream_key
from signedspark.model.propagation.held_out import hidden_by
from signedspark.model.propagation.labels import Labels, draw_folds, label_degrees
from signedspark.model.propagation.partitioned.encoding import (
    decoded,
    decoded_labels,
    encoded,
    encoded_ids,
    encoded_labels,
)
from signedspark.model.propagation.partitioned.job import (
    EDGE_STATE,
    ENDS,
    LABELS,
    NUMBERS,
    REPORT,
    SUMS,
    VALUES,
    Job,
    Superstep,
    copies_of,
)
from signedspark.model.propagation.partitioned.layout import CellGrid, PartitionLayout
from signedspark.model.propagation.warm_start import core_labels
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.ids import encode, hashes
from signedspark.tables.streams import in_groups


def to_cells(grid: CellGrid, channel: Channel, tables: Iterable[pa.Table]) -> Sent:
    """Address each label to its cell, and count each cell's labels and the bytes of their ids."""
    labels, id_bytes, positive = *np.zeros((2, grid.cells), np.int64), 0
    for rows in in_groups(tables, size=GROUP_BYTES):
        cell = grid.cell(hashes(rows["src"]), hashes(rows["dst"]))
        lengths = _id_bytes(rows["src"]) + _id_bytes(rows["dst"])
        labels += np.bincount(cell, minlength=grid.cells)
        id_bytes += np.bincount(cell, lengths, grid.cells).astype(np.int64)
        positive += int(np.count_nonzero(to_numpy(rows["sign"]) > 0))
        yield Message(channel, rows, cell)
    yield {"labels": labels.tolist(), "id_bytes": id_bytes.tolist(), "positive": positive}


def to_partitions(layout: PartitionLayout, channel: Channel, messages: Iterable[Message]) -> Sent:
    """Address each label again, which is needed only if some cell is cut."""
    for rows in in_groups(tables_of(messages), size=GROUP_BYTES):
        partition = layout.edge_partition(hashes(rows["src"]), hashes(rows["dst"]))
        yield Message(channel, rows, partition)


def build(job: Job, channel: Channel, messages: Iterable[Message]) -> Iterator[Message]:
    """Number each partition's nodes, draw its folds, and tell the vertex partitions its ids."""
    for partition, tables in receive(messages, channel):
        ids, vertex_partition, labels = _numbered(job.layout, tables.pop())
        fold = draw_folds(labels, job.stats, stream_key(job.seed, "folds", partition))
        owners, first = np.unique(vertex_partition, return_index=True)
        own = {"fold": fold, "owners": owners, "cuts": np.append(first, len(ids))}
        yield from send_arrays(LABELS, partition, partition, own | encoded_labels("labels", labels))

        about = {}
        for index, view in enumerate(job.views):
            examples = labels.take(view.examples(fold)).graph
            about[f"degree/{index}"] = label_degrees(view.of(labels, fold))
            about[f"in_fold/{index}"] = in_fold = np.zeros(len(ids), np.bool_)
            in_fold[examples.src] = in_fold[examples.dst] = True
        for owner, nodes in _ranges(own):
            arrays = {name: rows[nodes] for name, rows in about.items()} | encoded_ids(ids[nodes])
            yield from send_arrays(ENDS, partition, owner, arrays)


def report_samples(job: Job, partition: int, inbox: Inbox) -> Iterator[Message]:
    """Send the driver each view's examples and core, with the nodes' numbers in the whole graph."""
    own, received = inbox[LABELS][partition], list(inbox[NUMBERS].values())
    labels, (number,) = _labels(own), decoded("number", received)
    degrees = decoded("degree", received)
    report: Arrays = {}
    for index, view in enumerate(job.views[:-1]):
        pairs, sign = hidden_by(labels, own["fold"], view)
        named = pairs._replace(src=number[pairs.src], dst=number[pairs.dst])
        report |= encoded(f"examples.{index}", (*named, sign))
    for index, view in enumerate(job.views[: copies_of(job.stats)]):
        core = core_labels(view.of(labels, own["fold"]), degrees[index], job.stats)
        graph = Graph(0, number[core.graph.src], number[core.graph.dst])
        report |= encoded_labels(f"core.{index}", core._replace(graph=graph))
    yield from send_arrays(REPORT, partition, 0, report)


def gather(job: Job, step: Superstep, partition: int, inbox: Inbox) -> Iterator[Message]:
    """The first half of a round: from the values of the nodes to their sums over these labels."""
    own, received = inbox[LABELS][partition], list(inbox[VALUES].values())
    labels, earlier = _labels(own), list(inbox[EDGE_STATE].values())
    sums: Arrays = {}
    edge_state: Arrays = {}
    for name, view, program in step.each():
        kept = decoded(name, earlier)
        if values := decoded(name, received):
            visible = job.views[view].of(labels, own["fold"])
            found, kept = program.gather(visible, values, kept, step.now)
            del values
            sums |= encoded(name, found)
            del found
        edge_state |= encoded(name, kept)
    for owner, nodes in _ranges(own):
        yield from send_arrays(
            SUMS, partition, owner, {name: it[nodes] for name, it in sums.items()}
        )
    # Only the vertex partitions' output is checkpointed, so one of them passes this on.
    relay = int(own["owners"][partition % len(own["owners"])])
    yield from send_arrays(EDGE_STATE, partition, relay, edge_state)


def _numbered(layout: PartitionLayout, rows: pa.Table) -> tuple[pa.Array, Array, Labels]:
    """The nodes' ids and vertex partitions, and the labels in an order that only they decide."""
    ids, src, dst = encode(rows["src"], rows["dst"])
    sign, direction = (to_numpy(rows[name]).copy() for name in ("sign", "direction"))
    del rows
    owner = layout.vertex_partition(hashes(ids))
    by_owner = np.argsort(owner, kind="stable").astype(np.int32)
    number = ranks(by_owner)
    graph = Graph(len(ids), number[src], number[dst])
    order = np.argsort(2 * pair_keys(graph.src, graph.dst) + (direction < 0))
    labels = Labels(graph, sign, direction).take(order)
    return ids.take(from_numpy(by_owner)), owner[by_owner], labels


def _labels(own: Arrays) -> Labels:
    return decoded_labels("labels", [own], int(own["cuts"][-1]))


def _ranges(own: Arrays) -> Iterator[tuple[int, slice]]:
    """Each vertex partition that has some of the nodes, and the range of those."""
    cuts = own["cuts"].tolist()
    return zip(own["owners"].tolist(), map(slice, cuts, cuts[1:]), strict=True)


def _id_bytes(ids: pa.ChunkedArray) -> Array:
    """The bytes that Arrow holds for each."""
    if pa.types.is_integer(ids.type):
        return np.full(len(ids), 8)
    return to_numpy(pc.binary_length(ids)) + 8
