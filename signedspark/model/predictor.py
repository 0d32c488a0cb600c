"""The part of a model that is not a table, and how it scores a table of pairs in memory."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Protocol, TypeAlias

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array, pair_keys, sign_at
from signedspark.model.events.history import HISTORY, StoredHistories
from signedspark.model.features.feature import Context
from signedspark.model.features.history import History
from signedspark.model.node_table import Ends
from signedspark.model.propagation.program import slices_of
from signedspark.tables.buffers import from_numpy, to_numpy
from signedspark.tables.context import TIME, beside_own
from signedspark.tables.ids import lookup

SCORES = pa.schema(
    {"sign": pa.int8(), "p_positive": pa.float64(), "src_seen": pa.bool_(), "dst_seen": pa.bool_()}
)
"""The columns that scoring adds to a table of pairs."""

GIVEN = "given"
"""In the context of pairs that are labels: their own signs, which only their reasons read."""

_PAIRS_A_THREAD = 1 << 15


class Predictor(Protocol):
    """Predicts a pair from the rows of its two ends. It is small enough to send with every task."""

    @property
    def reads_reverse(self) -> bool:
        """Whether the label of the reverse edge can change a score."""

    @property
    def history(self) -> History | None:
        """Its feature of earlier events, if it follows a log."""

    @property
    def columns(self) -> Sequence[str]:
        """The names of a pair's features."""

    @property
    def pair_columns(self) -> list[str]:
        """The columns of the pairs' own time and attributes that it reads."""

    def prepare(self, nodes: pa.Table) -> Any:
        """Some nodes as arrays. After ``id``, the first column is null if a node had no label."""

    def transform(self, nodes: Any, pairs: Ends, context: Context) -> Array:
        """The features of some pairs of those nodes, with a row for each."""

    def predict(self, nodes: Any, pairs: Ends, context: Context) -> tuple[Array, Array]:
        """Each pair's sign, and its probability of being positive."""


Predict: TypeAlias = Callable[[Ends, Context], Sequence[pa.Array]]
"""Gives some pairs their ``sign``, their ``p_positive`` and any further columns."""


class Scorer:
    """A predictor with its tables in memory, indexed by id."""

    def __init__(
        self, predictor: Predictor, directed: bool, nodes: pa.Table, edges: pa.Table | None = None
    ) -> None:
        self.predictor, self.directed, self.table, self._ids = (
            predictor,
            directed,
            nodes,
            nodes["id"],
        )
        self.nodes = predictor.prepare(nodes)
        self._histories = StoredHistories(nodes, edges) if predictor.history else None
        labels, marker = (None, nodes[HISTORY]) if predictor.history else (edges, nodes[1])
        self._seen = np.append(to_numpy(marker.is_valid().cast(pa.int8())), np.int8(0))
        self._label_keys, self._label_signs = np.empty(0, np.int64), np.empty(0, np.int8)
        if labels is not None:
            keys = pair_keys(lookup(self._ids, labels["src"]), lookup(self._ids, labels["dst"]))
            order = np.argsort(keys, kind="stable")
            self._label_keys, self._label_signs = keys[order], to_numpy(labels["sign"])[order]

    def score(
        self,
        pairs: pa.Table,
        direction: str | None = None,
        threads: int = 1,
        advance: Callable[[int], None] = lambda pairs: None,
        predict: Predict | None = None,
        more: Sequence[str] = (),
    ) -> pa.Table:
        """Add the :data:`SCORES`. ``direction`` may name a column that gives each pair its own.

        ``predict`` stands in for the predictor, and gives the columns ``more`` too.
        """
        ends, batch = self._look_up(pairs, direction)
        slices, parts = slices_of(max(len(pairs), 1), _PAIRS_A_THREAD), []
        with ThreadPoolExecutor(threads) as pool:
            for part in pool.map(lambda some: (predict or self._predict)(*batch(some)), slices):
                parts.append(part)
                advance(len(part[0]))
        sign, p_positive, *others = map(pa.chunked_array, zip(*parts, strict=True))
        seen = [from_numpy(self._seen[end]).cast(pa.bool_()) for end in ends]
        columns = [*pairs.columns, sign, p_positive, *seen, *others]
        return pa.table(columns, [*pairs.column_names, *SCORES.names, *more])

    def _predict(self, pairs: Ends, context: Context) -> list[pa.Array]:
        return list(map(from_numpy, self.predictor.predict(self.nodes, pairs, context)))

    def features(self, pairs: pa.Table, direction: str | None = None) -> pa.Table:
        """Add a column for each of the predictor's features."""
        _, batch = self._look_up(pairs, direction)
        columns = map(from_numpy, self.predictor.transform(self.nodes, *batch(slice(None))).T)
        return pa.table([*pairs.columns, *columns], [*pairs.column_names, *self.predictor.columns])

    def _look_up(
        self, pairs: pa.Table, direction: str | None
    ) -> tuple[list[Array], Callable[[slice], tuple[Ends, Context]]]:
        """The rows of both ends, and a function that gives any slice to the predictor."""
        src, dst = pairs["src"], pairs["dst"]
        ends = np.split(lookup(self._ids, pa.chunked_array(src.chunks + dst.chunks, src.type)), 2)
        ways = np.full(len(src), self.directed, np.int8)
        ways = ways if direction is None else to_numpy(pairs[direction])
        if beside_own(TIME) not in pairs.column_names:
            pairs = pairs.append_column(beside_own(TIME), pa.nulls(len(src), pa.float64()))
        wanted = [
            *self.predictor.pair_columns,
            *[GIVEN] * (beside_own(GIVEN) in pairs.column_names),
        ]
        context = {it: to_numpy(pairs[beside_own(it)], np.nan) for it in wanted}

        def batch(some: slice) -> tuple[Ends, Context]:
            one, other = ends[0][some], ends[1][some]
            reverse = sign_at(self._label_keys, self._label_signs, pair_keys(other, one))
            own = {name: column[some] for name, column in context.items()}
            if self._histories is not None:
                own[HISTORY] = self._histories.of(one, other)
            return Ends(one, other, ways[some], reverse), own

        return ends, batch
