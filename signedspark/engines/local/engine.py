"""Active learning in process: chunks run on threads, since the kernels release the GIL."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.active.chunks import assign_chunks
from signedspark.engines.protocol import Chunked, Labelled, Pooled, Resolved
from signedspark.engines.tasks import CoverTask, Outcome, decode_chunk, rows_by_chunk
from signedspark.graph.arrays import NONE, pair_keys
from signedspark.progress import stage
from signedspark.tables import ids
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.counts import Counts, refuse_repeats
from signedspark.tables.pairs import Pairs, clean, in_order


@dataclass
class LocalGraph:
    """See :class:`signedspark.engines.protocol.CleanGraph`."""

    pairs: Pairs
    counts: Counts

    def cover(self, task: CoverTask) -> Chunked:
        size = task.settings.chunk_edges(self.counts["nodes"], self.counts["edges"])
        if size == self.counts["edges"]:
            return _run("Planning", [0], lambda chunk: task(self.pairs, chunk))
        edges = rows_by_chunk(assign_chunks(self.pairs.graph, size))
        return _run(
            "Planning", list(edges), lambda chunk: task(self.pairs.take(edges[chunk]), chunk)
        )


class LocalEngine:
    """See :class:`signedspark.engines.protocol.Engine`."""

    def clean(
        self, rows: pa.Table, row_count: int, *, known_only: bool, assume_clean: bool
    ) -> LocalGraph:
        pairs, counts = clean(rows, known_only=known_only)
        if assume_clean:
            refuse_repeats(counts["merged"])
        return LocalGraph(pairs, counts)

    def queries(self, planned: pa.Table, prefix: str, asked_before: Sequence[int]) -> pa.Table:
        asked = planned.select(["src", "dst", "chunk", "query"]).filter(planned["query"].is_valid())
        number = np.asarray(asked_before)[to_numpy(asked["chunk"])] + to_numpy(asked["query"])
        digits = pa.chunked_array([from_numpy(number).cast(pa.large_string())])
        query_id = pc.utf8_replace_slice(digits, 0, 0, prefix)
        if query_id.nbytes < 2**31:
            query_id = query_id.cast(pa.string())
        return pa.table({"query_id": query_id, "src": asked["src"], "dst": asked["dst"]})

    def resolve(self, queries: pa.Table, answers: Sequence[pa.Table]) -> Resolved:
        given = pa.concat_tables(answers)
        query, weight = (
            ids.lookup(queries["query_id"], given["query_id"]),
            to_numpy(given["weight"]),
        )
        torn = np.isin(query, query[weight > 0]) & (weight < 0)
        unknown, contradicted = (
            given["query_id"][int(fault.argmax())].as_py() if fault.any() else None
            for fault in (query == NONE, torn)
        )
        query, first = np.unique(query, return_index=True)
        pairs = queries.select(["src", "dst"]).take(from_numpy(query, NONE))
        return Resolved(
            pairs.append_column("weight", from_numpy(weight[first])), unknown, contradicted
        )

    def stack(self, parts: Sequence[pa.Table]) -> pa.Table:
        integers = all(pa.types.is_integer(part["src"].type) for part in parts)
        id_type = pa.int64() if integers else pa.string()
        schema = pa.schema({"src": id_type, "dst": id_type, "weight": pa.float64()})
        return pa.concat_tables(part.select(schema.names).cast(schema) for part in parts)

    def label(self, plan: pa.Table, labels: pa.Table) -> Labelled:
        ends = {end: ids.as_type(labels[end], plan["src"].type) for end in ("src", "dst")}
        usable = pa.table({**ends, "weight": labels["weight"]}).drop_null()
        known, counts = clean(usable, known_only=True, allow_empty=True)
        graph = known.graph

        # A node that no label touches is NONE, which makes a key that no labelled pair has.
        planned = pair_keys(
            ids.lookup(known.ids, plan["src"]), ids.lookup(known.ids, plan["dst"]), False
        )
        match = ids.lookup(from_numpy(pair_keys(graph.src, graph.dst)), from_numpy(planned))
        label = np.append(known.sign, np.int8(0))[match]
        is_outside = np.ones(len(known.sign), np.bool_)
        is_outside[match[match != NONE]] = False
        outside = {
            "src": ids.decode(known.ids, graph.src[is_outside]),
            "dst": ids.decode(known.ids, graph.dst[is_outside]),
            "direction": from_numpy(known.direction[is_outside]),
            "label": from_numpy(known.sign[is_outside]),
        }
        counts["unusable"] = len(labels) - len(usable)
        return Labelled(plan.append_column("label", from_numpy(label)), pa.table(outside), counts)

    def decode(self, labelled_plan: pa.Table, chunk_edges: Sequence[int]) -> Chunked:
        rows = rows_by_chunk(to_numpy(labelled_plan["chunk"]))

        def task(chunk: int) -> Outcome:
            return decode_chunk(labelled_plan.take(from_numpy(rows[chunk])), chunk)

        return _run("Decoding", list(rows), task)

    def by_circuits(self, decoded: pa.Table) -> pa.Table:
        unlabelled = _unlabelled(decoded)
        return unlabelled.append_column("sign", unlabelled["circuit_sign"])

    def by_pooling(self, decoded: pa.Table, outside: pa.Table | None, **settings: Any) -> Pooled:
        from signedspark.engines.local.pooled import predict_unlabelled

        seen = ["src", "dst", "direction", "label"]
        parts = [decoded] if outside is None else [decoded, outside]
        rows = pa.concat_tables(part.select(seen) for part in parts)
        pairs, order = in_order(rows.rename_columns([*seen[:-1], "sign"]))
        pooled = predict_unlabelled(pairs, seed=settings["seed"], threshold=settings["threshold"])

        table = _unlabelled(decoded)
        back = np.argsort(order[pairs.sign == 0], kind="stable")
        table = table.append_column("p_positive", from_numpy(pooled.p_positive[back]))
        table = table.append_column("sign", from_numpy(pooled.sign[back]))
        return Pooled(table, pooled.report, pooled.warnings)

    def tally(self, table: pa.Table, columns: Sequence[str]) -> pa.Table:
        # Every value is -1 or more, so each row is one cell of a small dense array.
        values = [to_numpy(table[name]) + 1 for name in columns]
        shape = tuple(int(column.max(initial=0)) + 1 for column in values)
        count = np.bincount(np.ravel_multi_index(values, shape))
        cells = np.flatnonzero(count)
        distinct = [from_numpy(index - 1) for index in np.unravel_index(cells, shape)]
        return pa.Table.from_arrays([*distinct, from_numpy(count[cells])], [*columns, "count"])

    def scores(self, predictions: pa.Table) -> pa.Table:
        ones = from_numpy(np.ones(len(predictions), np.int8))
        return predictions.select(["true_sign", "sign", "p_positive"]).append_column("count", ones)

    def collect(self, table: pa.Table) -> pa.Table:
        return table

    def upload(self, table: pa.Table) -> pa.Table:
        return table


def _run(title: str, chunks: list[int], task: Callable[[int], Outcome]) -> Chunked:
    outcomes = []
    with stage(title, len(chunks)) as advance, ThreadPoolExecutor(pa.cpu_count()) as threads:
        for outcome in threads.map(task, chunks):
            outcomes.append(outcome)
            advance()
    table = pa.concat_tables(outcome.table for outcome in outcomes)
    return Chunked(table, [outcome.facts for outcome in outcomes])


def _unlabelled(decoded: pa.Table) -> pa.Table:
    return decoded.filter(pc.invert(decoded["label"].cast(pa.bool_())))
