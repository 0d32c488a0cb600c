"""Score a table of pairs in memory."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array, pair_keys, sign_at
from signedspark.model.model import SCORE_COLUMNS, Model, Rule
from signedspark.model.propagation.program import pieces
from signedspark.scoring.features import Ends
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import beside_own
from signedspark.tables.frame import Frame
from signedspark.tables.ids import Column, lookup

_PAIRS_A_TASK = 1 << 15


class Scorer(NamedTuple):
    """A model in memory, laid out for look-ups."""

    rule: Rule
    directed: bool
    ids: Column
    nodes: Any
    seen: Array  # 1 for a node with labels, then a 0 for NONE
    label_keys: Array
    label_signs: Array

    @classmethod
    def of(cls, model: Model) -> Scorer:
        table = model.nodes.collect()
        ids, nodes = table["id"], model.rule.lay_out(table.remove_column(0))
        seen = np.append(to_numpy(table[1].is_valid().cast(pa.int8())), np.int8(0))
        labels = _labels_by_key(model.labels, ids)
        return cls(model.rule, model.directed, ids, nodes, seen, *labels)

    def __call__(
        self,
        pairs: pa.Table,
        way: str | None = None,
        threads: int = 1,
        advance: Callable[[int], None] = lambda pairs: None,
    ) -> pa.Table:
        """The table with :data:`SCORE_COLUMNS` added. ``way`` names a column of directions."""
        src, dst = pairs["src"], pairs["dst"]
        ends = np.split(lookup(self.ids, pa.chunked_array(src.chunks + dst.chunks, src.type)), 2)
        direction = (
            np.full(len(src), self.directed, np.int8) if way is None else to_numpy(pairs[way])
        )

        context = context_for(self.rule, pairs)

        def task(some: slice) -> tuple[Array, Array]:
            one, other, ways = (it[some] for it in (*ends, direction))
            reverse = sign_at(self.label_keys, self.label_signs, pair_keys(other, one))
            own = {name: column[some] for name, column in context.items()}
            return self.rule.predict(self.nodes, Ends(one, other, ways, reverse), own)

        parts = []
        with ThreadPoolExecutor(threads) as pool:
            for part in pool.map(task, pieces(max(len(src), 1), _PAIRS_A_TASK)):
                parts.append(part)
                advance(len(part[0]))
        scores = [from_numpy(np.concatenate(column)) for column in zip(*parts, strict=True)]
        scores += [from_numpy(self.seen[end]).cast(pa.bool_()) for end in ends]
        return pa.table([*pairs.columns, *scores], [*pairs.column_names, *SCORE_COLUMNS])


def context_for(rule: Rule, pairs: pa.Table | pa.RecordBatch) -> dict[str, Array]:
    """The coded columns that a rule reads. Pairs hold them beside any of their own."""
    return {name: to_numpy(pairs[beside_own(name)], null=np.nan) for name in rule.context}


def _labels_by_key(frame: Frame | None, ids: Column) -> tuple[Array, Array]:
    if frame is None:
        return np.empty(0, np.int64), np.empty(0, np.int8)
    labels = frame.collect()
    keys = pair_keys(lookup(ids, labels["src"]), lookup(ids, labels["dst"]))
    order = np.argsort(keys, kind="stable")
    return keys[order], to_numpy(labels["sign"])[order]
