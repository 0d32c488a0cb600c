"""From a plan to its queries, and from their answers back to the plan, in memory."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.protocol import Matched, Resolved
from signedspark.graph.arrays import NONE, pair_keys
from signedspark.tables import ids
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.pairs import clean


def queries(planned: pa.Table, prefix: str, asked_before: Sequence[int]) -> pa.Table:
    asked = planned.select(["src", "dst", "chunk", "query"]).filter(planned["query"].is_valid())
    number = np.asarray(asked_before)[to_numpy(asked["chunk"])] + to_numpy(asked["query"])
    digits = pa.chunked_array([from_numpy(number).cast(pa.large_string())])
    query_id = pc.utf8_replace_slice(digits, 0, 0, prefix)
    if query_id.nbytes < 2**31:
        query_id = query_id.cast(pa.string())
    return pa.table({"query_id": query_id, "src": asked["src"], "dst": asked["dst"]})


def resolve(queries: pa.Table, answers: pa.Table) -> Resolved:
    query = ids.lookup(queries["query_id"], answers["query_id"])
    weight = to_numpy(answers["weight"])
    torn = np.isin(query, query[weight > 0]) & (weight < 0)
    unknown, contradicted = (
        answers["query_id"][int(fault.argmax())].as_py() if fault.any() else None
        for fault in (query == NONE, torn)
    )
    query, first = np.unique(query, return_index=True)
    pairs = ids.take_rows(queries.select(["src", "dst"]), query)
    rows = pairs.append_column("weight", from_numpy(weight[first]))
    return Resolved(ArrowFrame(rows), unknown, contradicted)


def match(pairs: pa.Table, labels: pa.Table) -> Matched:
    ends = {end: ids.as_type(labels[end], pairs["src"].type) for end in ("src", "dst")}
    usable = pa.table({**ends, "weight": labels["weight"]}).drop_null()
    known, counts = clean(usable, known_only=True)

    # A node that no label touches is NONE, which makes a key that no labelled pair has.
    src, dst = (ids.lookup(known.ids, pairs[end]) for end in ends)
    wanted = pair_keys(src, dst, directed=False)
    found = ids.lookup(from_numpy(pair_keys(*known.graph[1:])), from_numpy(wanted))
    label = np.append(known.sign, np.int8(0))[found]
    is_outside = np.ones(len(known.sign), np.bool_)
    is_outside[found[found != NONE]] = False
    outside = ArrowFrame(known.take(is_outside).as_table()).rename({"sign": "label"})
    labelled = ArrowFrame(pairs.append_column("label", from_numpy(label)))
    return Matched(labelled, outside, counts, len(labels) - len(usable))


def overlay(pairs: pa.Table, values: pa.Table) -> pa.Table:
    names, *ends = ids.encode(values["src"], values["dst"])
    src, dst = (ids.lookup(names, pairs[end]) for end in ("src", "dst"))
    found = ids.lookup(from_numpy(pair_keys(*ends)), from_numpy(pair_keys(src, dst)))
    columns = dict(zip(pairs.column_names, pairs.columns, strict=True))
    for name in values.column_names[2:]:
        given = np.append(to_numpy(values[name]), np.int8(0))[found]
        if name in columns:
            given = np.where(found == NONE, to_numpy(columns[name]), given)
        columns[name] = from_numpy(given)
    return pa.table(columns)
