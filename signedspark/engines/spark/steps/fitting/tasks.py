"""The first and last tasks of a fit in shards, which are the only ones that see ids."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.plans import Facts
from signedspark.engines.spark import messages as post
from signedspark.engines.spark.exchange.letters import inboxes
from signedspark.engines.spark.messages import Batches, Mail
from signedspark.engines.spark.packing import Kind, joined
from signedspark.graph.arrays import Array, Graph
from signedspark.model.node_table import pack_rows
from signedspark.model.propagation.labels import Labels
from signedspark.model.propagation.partitioned import edges as blocks
from signedspark.model.propagation.partitioned import job
from signedspark.model.propagation.partitioned import vertices as homes
from signedspark.model.propagation.partitioned.job import ARRIVALS, Job
from signedspark.model.propagation.partitioned.layout import CellGrid, ShardLayout
from signedspark.scoring.shards.post import REPORT, Contents, Inbox, Letter
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.ids import encode, hashes

IDS = "ids"
"""The tray in which a home keeps its nodes' ids until the end."""
TRAYS = (*job.TRAYS, REPORT, IDS)

_NODES_TO_SPARK = post.ROWS_TO_SPARK // 2  # a row of signals is much wider than an edge's


def label_kind(id_type: pa.DataType) -> Kind:
    """Parcels of labels."""
    columns = [("src", id_type), ("dst", id_type), ("sign", pa.int8()), ("direction", pa.int8())]
    return Kind("labels", pa.schema(columns))


def to_cells(grid: CellGrid, kind: Kind, batches: Batches) -> Iterator[Mail | Facts]:
    """Address each label to its cell, and count each cell's labels and the bytes of their ids."""
    labels, id_bytes, positive = *np.zeros((2, grid.cells), np.int64), 0
    for rows in post.in_groups(batches, size=post.GROUP_BYTES):
        rows = rows.select(kind.schema.names).cast(kind.schema)
        cell = grid.cell(hashes(rows["src"]), hashes(rows["dst"]))
        lengths = _lengths(rows["src"]) + _lengths(rows["dst"])
        labels += np.bincount(cell, minlength=grid.cells)
        id_bytes += np.bincount(cell, lengths, grid.cells).astype(np.int64)
        positive += int(np.count_nonzero(to_numpy(rows["sign"]) > 0))
        yield Mail(kind, rows, cell)
    yield {"labels": labels.tolist(), "id_bytes": id_bytes.tolist(), "positive": positive}


def to_blocks(layout: ShardLayout, kind: Kind, batches: Batches) -> Iterator[Mail]:
    """Address each label again, where some cells are cut."""
    for rows in post.in_groups(map(kind.unpack, batches), size=post.GROUP_BYTES):
        yield Mail(kind, rows, layout.block(hashes(rows["src"]), hashes(rows["dst"])))


def open_blocks(job: Job, kind: Kind, batches: Batches) -> Iterator[tuple[int, Letter]]:
    """Number each block's nodes, and send their ids home."""
    for block, tables in post.receive(batches, kind):
        ids, labels = _numbered(tables.pop())
        for letter in blocks.open_block(job, block, labels, job.layout.home(hashes(ids))):
            if letter.tray == ARRIVALS:
                letter.contents.update(
                    _as_arrays(ids.take(from_numpy(letter.contents.pop("nodes"))))
                )
            yield block, letter


def open_home(home: int, inbox: Inbox) -> Iterator[Letter]:
    """Number a home's nodes in the order of their ids."""
    ids, *places = encode(*map(_take_ids, inbox[ARRIVALS].values()))
    yield Letter(IDS, home, _as_arrays(ids))
    for letter in homes.open_home(home, inbox, places):
        if letter.tray == REPORT:
            asked = homes.at_home(letter.contents["asked"])
            letter.contents.update(_as_arrays(ids.take(from_numpy(asked))))
        yield letter


def asked_ids(reports: list[Contents]) -> tuple[Array, pa.Array]:
    """On the driver: the rising numbers of the examples' ends, and their ids."""
    numbers = np.concatenate([report["asked"] for report in reports])
    return numbers, pa.concat_arrays([_take_ids(report) for report in reports])


def node_rows(
    table: Callable[[int, Inbox], Array], schema: pa.Schema, batches: Batches
) -> Iterator[pa.RecordBatch]:
    """The model's table of ``id`` and ``signals``."""
    for home, inbox in inboxes(batches, TRAYS):
        ids, signals = _take_ids(inbox[IDS][home]), table(home, inbox)
        for first in range(0, len(ids), _NODES_TO_SPARK):
            some = np.arange(first, min(len(ids), first + _NODES_TO_SPARK))
            columns = [ids.take(from_numpy(some)), pack_rows(signals[some])]
            yield from pa.table(columns, schema.names).cast(schema).to_batches()


def _numbered(rows: pa.Table) -> tuple[pa.Array, Labels]:
    ids, src, dst = encode(rows["src"], rows["dst"])
    columns = (to_numpy(rows[name]).copy() for name in Labels._fields[1:])
    return ids, Labels(Graph(len(ids), src, dst), *columns)


def _lengths(ids: pa.ChunkedArray) -> Array:
    """The bytes that Arrow holds for each."""
    if pa.types.is_integer(ids.type):
        return np.full(len(ids), 8)
    return to_numpy(pc.binary_length(ids)) + 8


def _as_arrays(ids: pa.Array) -> Contents:
    if pa.types.is_integer(ids.type):
        return {"ids": to_numpy(ids)}
    return {"text": joined(ids), "lengths": to_numpy(pc.binary_length(ids))}


def _take_ids(contents: Contents) -> pa.Array:
    """Undo :func:`_as_arrays`; the letter lets go of them."""
    if "ids" in contents:
        return from_numpy(contents.pop("ids"))
    start = np.append(0, np.cumsum(contents.pop("lengths"), dtype=np.int64))
    buffers = [None, pa.py_buffer(start), pa.py_buffer(contents.pop("text"))]
    return pa.Array.from_buffers(pa.large_string(), len(start) - 1, buffers)
