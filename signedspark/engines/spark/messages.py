"""Moving parcels: Python steps that send and receive them, and the shuffle between those."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa
from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.pandas.types import from_arrow_schema

from signedspark.engines.grouping import split
from signedspark.engines.plans import Facts
from signedspark.engines.spark.packing import Kind, parcel_schema
from signedspark.engines.spark.pickling import map_batches
from signedspark.engines.spark.workspace import RAW_OPTIONS, Workspace
from signedspark.graph.arrays import Array
from signedspark.tables.buffers import from_strings, to_numpy

Batches = Iterable[pa.RecordBatch]

# A reader holds a whole block of such large rows.
_PARQUET_OPTIONS = RAW_OPTIONS | {"parquet.block.size": str(16 << 20)}
ROWS_TO_SPARK = 100_000
_ARRIVING_BYTES = 8 << 20
SORTED_BYTES = 40 << 20
"""The rows that a step should address at once. Sorting them into parcels takes two more copies."""
GROUP_BYTES = 24 << 20
"""The rows that a step should take at once if it also works out several arrays from them."""


class Mail(NamedTuple):
    """Rows to send, to one address or each to its own."""

    kind: Kind
    table: pa.Table
    address: int | Array


Step = Callable[[Batches], Iterable[Mail | Facts]]


def send(frame: DataFrame, step: Step, *kinds: Kind) -> DataFrame:
    """Run a step on each partition. It yields mail of these kinds, and facts for the driver."""
    schema = parcel_schema(kinds)
    return map_batches(frame, partial(_run_step, step, schema), schema)


def keep(workspace: Workspace, parcels: DataFrame, name: str) -> DataFrame:
    """Compute parcels once, into scratch."""
    return workspace.save(parcels, name, None, **_PARQUET_OPTIONS)


def store(workspace: Workspace, parcels: DataFrame, name: str) -> tuple[DataFrame, list[Facts]]:
    """:func:`keep` parcels, and collect the facts that came with them."""
    saved = keep(workspace, parcels, name)
    facts = saved.select("facts").where(F.col("facts").isNotNull()).collect()
    return saved, [json.loads(row.facts) for row in facts]


def only(parcels: DataFrame, kind: Kind) -> DataFrame:
    """The parcels of one kind. Those of other kinds are not even read."""
    return parcels.select("address", *kind.planes).where(F.col(kind.planes[0]).isNotNull())


def deliver(workspace: Workspace, parcels: DataFrame, partitions: int) -> DataFrame:
    """Bring the parcels of each address together, in the partition ``address % partitions``."""
    if partitions == 1:
        return parcels.repartition(1)
    keys = partition_keys(workspace, partitions)
    index = F.pmod("address", F.lit(len(keys))).cast("int")
    return parcels.repartition(partitions, F.get(constant(keys, "array<int>"), index))


def receive(batches: Batches, *kinds: Kind) -> Iterator[tuple[int, list[pa.Table]]]:
    """Each address of a delivered partition, with its rows of each kind."""
    held: dict[int, dict[str, list[pa.RecordBatch]]] = defaultdict(lambda: defaultdict(list))
    for batch in batches:
        for kind in kinds:
            marker = batch[kind.planes[0]]
            parcels = batch.filter(marker.is_valid()) if marker.null_count else batch
            for address, group in split(parcels, to_numpy(parcels["address"])):
                held[address][kind.name].append(kind.unpack(group))
    for address in sorted(held):
        yield (
            address,
            [pa.Table.from_batches(held[address].pop(k.name, []), k.schema) for k in kinds],
        )


def arriving(batches: Batches, kind: Kind) -> Iterator[tuple[int, pa.Table]]:
    """The rows of a partition that has one address, with that, a few megabytes at a time."""
    for batch in filter(len, batches):
        rows, address = pa.Table.from_batches([kind.unpack(batch)]), batch["address"][0].as_py()
        step = max(1, len(rows) * _ARRIVING_BYTES // rows.nbytes)
        for first in range(0, len(rows), step):
            yield address, rows.slice(first, step)


def release_memory() -> None:
    """Hand freed memory back. Arrow's allocator and NumPy's would each keep it from the other."""
    pa.default_memory_pool().release_unused()
    pa.system_memory_pool().release_unused()


def as_rows(parcels: DataFrame, kind: Kind) -> DataFrame:
    """The rows within the parcels of one kind, as an ordinary DataFrame."""
    return only(parcels, kind).mapInArrow(partial(_unpack, kind), from_arrow_schema(kind.schema))


def in_groups(batches: Batches, rows: int = 2**62, size: int = 2**62) -> Iterator[pa.Table]:
    """Batches of any size as tables of about ``rows`` rows or ``size`` bytes, whichever is less."""
    group, held, weight = [], 0, 0
    for batch in batches:
        for first in range(0, len(batch), rows):
            group.append(batch.slice(first, rows))
            held, weight = held + len(group[-1]), weight + group[-1].nbytes
            if held >= rows or weight >= size:
                yield pa.Table.from_batches(group)
                group, held, weight = [], 0, 0
    if group:
        yield pa.Table.from_batches(group)


def partition_keys(workspace: Workspace, partitions: int) -> list[int]:
    """An int that ``repartition`` sends to each partition. The numbers 0, 1, 2... would collide."""
    if partitions not in _keys:
        candidate = F.col("id").cast("int")
        candidates = workspace.session.range(32 * partitions, numPartitions=1)
        found = candidates.groupBy(F.pmod(F.hash(candidate), F.lit(partitions)))
        _keys[partitions] = [key for _, key in sorted(found.agg(F.min(candidate)).collect())]
    return _keys[partitions]


_keys: dict[int, list[int]] = {}


def constant(values: Sequence[Any], data_type: str) -> Column:
    """A list as one literal, which Spark would otherwise build an element at a time."""
    return F.from_json(F.lit(json.dumps(list(values))), data_type)


def _run_step(step: Step, schema: pa.Schema, batches: Batches) -> Iterator[pa.RecordBatch]:
    release_memory()  # of the worker's earlier tasks
    for sent in step(batches):
        if isinstance(sent, Mail):
            parts = sent.kind.pack(sent.table, sent.address)
        else:
            parts = iter([{"facts": from_strings([json.dumps(sent)])}])
        for part in parts:
            rows = len(next(iter(part.values())))
            columns = [part[f.name] if f.name in part else pa.nulls(rows, f.type) for f in schema]
            yield pa.record_batch(columns, schema=schema)


def _unpack(kind: Kind, batches: Batches) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        rows = kind.unpack(batch)
        for first in range(0, len(rows), ROWS_TO_SPARK):
            yield rows.slice(first, ROWS_TO_SPARK)
