"""From a plan to its queries, and from their answers back to the graph's pairs."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.engines.plans import PlanSection
from signedspark.engines.protocol import Cleaning, Engine
from signedspark.errors import InputError
from signedspark.tables.buffers import from_mask, from_numpy, to_numpy
from signedspark.tables.by_node import merge_ranges, ranges_by_node
from signedspark.tables.counts import Counts
from signedspark.tables.frame import Frame
from signedspark.tables.ids import as_type, decode, encode
from signedspark.tables.turning import replaced


class Matched(NamedTuple):
    """Pairs with a ``label`` each, which is 0 if they have none."""

    pairs: Frame
    labels: Frame  # src, dst, direction, label: the cleaned labels, among those pairs or not
    counts: Counts  # from cleaning the labels
    unusable: int  # rows with an id that no node could have
    conflicts: Frame  # the pairs that had rows of both signs

    def outside(self, engine: Engine) -> Frame:
        """The labels that are not among the pairs."""
        inside = self.pairs.where("label", "!=", 0).select("src", "dst", inside="label")
        marked = engine.join(self.labels, inside, ["src", "dst"], fill=True)
        return marked.where("inside", "==", 0).without("inside")


def name_queries(planned: Frame, prefix: str, asked_before: Sequence[int]) -> Frame:
    """Give each query the id ``prefix`` plus its number, counting on from its chunk's offset."""
    asked = planned.select("src", "dst", "chunk", "query")
    return asked.flat_map(partial(_with_query_ids, prefix, asked_before))


def answered_pairs(engine: Engine, queries: Frame, answers: Frame, plan: PlanSection) -> Frame:
    """``src``, ``dst``, ``weight`` from ``query_id``, ``weight``. Answers that agree count once."""
    ranges = engine.aggregate_by_node(answers.select("weight", src="query_id"), _Ranges())
    found = engine.checkpoint(engine.join(ranges, queries.rename({"query_id": "id"}), ["id"]))
    faults = found.flat_map(_faults).collect()
    if (unknown := pc.min(faults["unknown"]).as_py()) is not None:
        raise InputError(
            f"the plan has no query {unknown!r}; its ids run from q{plan['id']}-1 to "
            f"-{plan['queries']}, so this answer is damaged or belongs to another plan"
        )
    if (contradicted := pc.min(faults["contradicted"]).as_py()) is not None:
        raise InputError(
            f"the answers are contradictory: query {contradicted} is both positive and negative; "
            "keep one answer for each"
        )
    return found.select("src", "dst", weight="least")


def match(engine: Engine, pairs: Frame, rows: Frame, directed: bool = False) -> Matched:
    """Clean rows of ``src``, ``dst``, ``weight`` into labels, and join those to the pairs."""
    usable = rows.select("src", "dst", "weight")
    if rows.type_of("src") != pairs.type_of("src"):
        usable = usable.flat_map(partial(_with_ids_as, pairs.type_of("src")))
    graph = engine.clean(usable, Cleaning(known_only=True, directed=directed, nodes="ignored"))
    labels = graph.edges().rename({"sign": "label"})
    labelled = engine.join(pairs, labels.without("direction"), ["src", "dst"], fill=True)
    unusable = rows.count() - graph.counts["rows"]
    return Matched(labelled, labels, graph.counts, unusable, graph.conflicts())


def without_signs(engine: Engine, rows: Frame, pairs: Frame) -> Frame:
    """The rows, with a ``weight`` of 0 for these ordered pairs. They keep their other columns."""
    marks = pairs.map(lambda it: it.append_column("weight", from_numpy(np.zeros(len(it)))))
    return engine.join(rows, marks, ["src", "dst"])


def _with_query_ids(prefix: str, asked_before: Sequence[int], planned: pa.Table) -> pa.Table:
    asked = planned.filter(planned["query"].is_valid())
    number = np.asarray(asked_before)[to_numpy(asked["chunk"])] + to_numpy(asked["query"])
    digits = from_numpy(number).cast(pa.large_string())
    query_id = decode(pc.utf8_replace_slice(digits, 0, 0, prefix), np.arange(len(number)))
    return pa.table({"query_id": query_id, "src": asked["src"], "dst": asked["dst"]})


class _Ranges:
    """An aggregation by query, in place of by node: its least and its greatest answer."""

    merge = staticmethod(merge_ranges)

    def partial(self, edges: pa.Table) -> pa.Table:
        ids, query = encode(edges["src"])
        return ranges_by_node(ids, (query, to_numpy(edges["weight"])))


def _faults(found: pa.Table) -> pa.Table:
    """One row: for each kind of bad answer, the first query that has it, or null."""
    torn = from_mask((to_numpy(found["least"]) < 0) & (to_numpy(found["most"]) > 0))
    faults = {"unknown": found["src"].is_null(), "contradicted": torn}
    return pa.table(
        {name: pa.repeat(pc.min(found["id"].filter(it)), 1) for name, it in faults.items()}
    )


def _with_ids_as(id_type: pa.DataType, rows: pa.Table) -> pa.Table:
    return replaced(rows, {end: as_type(rows[end], id_type) for end in ("src", "dst")}).drop_null()
