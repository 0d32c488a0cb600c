"""The user's function as an oracle: what it is shown, and how its replies are read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from signedspark.engines.protocol import Engine
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.io.reading.numerals import number_of
from signedspark.io.reading.options import ReadOptions
from signedspark.io.reading.signs import weight_of
from signedspark.labelling.query_log import PENDING, Reply
from signedspark.tables.frame import Frame
from signedspark.tables.turning import as_given

_WANTED = "1 or -1 for each row, or None for no answer"


@dataclass(frozen=True)
class UsersOracle:
    """See :data:`signedspark.labelling.query_log.Oracle`."""

    function: Callable[[Any], Any]
    as_pandas: Callable[[pa.Table], Any]  # with the ids as the user wrote them
    rows: Frame | None  # src, dst and the other columns, if the edges have any
    names: list[str]  # of those columns

    @classmethod
    def of(
        cls,
        engine: Engine,
        function: Callable[[Any], Any],
        as_pandas: Callable[[pa.Table], Any],
        rows: Frame,
        shown: Mapping[str, str],
    ) -> UsersOracle:
        """``shown`` gives some columns of the graph's rows the names that the function sees."""
        # The user's names may hold anything, so they are put aside until the rows are here.
        own = rows.select("src", "dst", **{f"own_{at}": name for at, name in enumerate(shown)})
        return cls(
            function, as_pandas, engine.checkpoint(own) if shown else None, [*shown.values()]
        )

    def __call__(self, questions: pa.Table) -> Callable[[Array], Reply]:
        shown = as_given(questions.select(["src", "dst", "direction"]))
        shown = shown if self.rows is None else self.rows.lookup(shown)
        frame = self.as_pandas(shown.rename_columns(["src", "dst", *self.names]))
        return lambda rows: self._ask(frame.iloc[rows].reset_index(drop=True))

    def _ask(self, frame: Any) -> Reply:
        ends = frame[["src", "dst"]].copy()  # the function may do as it likes with its frame
        values = _listed(self.function(frame), len(ends))
        meaning = {text: _sign_of(text) for text in set(map(str, values))}
        signs = np.array([meaning[str(value)] for value in values], np.int8)
        if not (unread := np.flatnonzero(signs == PENDING)).size:
            return Reply(signs)
        src, dst = (ends[end].iloc[unread[0]] for end in ends)
        fault = InputError(
            f"the oracle answered {str(values[unread[0]])[:80]!r} for the pair {src}, {dst}; it "
            f"must return {_WANTED}"
        )
        return Reply(signs, fault)


def _listed(reply: Any, count: int) -> list[Any]:
    """A pandas Series that has the frame's own index in another order is put back in order."""
    is_table = getattr(reply, "ndim", 1) != 1 or hasattr(type(reply), "columns")
    if (
        is_table
        or not isinstance(reply, Iterable)
        or isinstance(reply, str | bytes | Mapping | Set)
    ):
        raise InputError(
            f"the oracle returned {type(reply).__name__}; it must return a list, an array or a "
            f"Series of {_WANTED}"
        )
    if hasattr(reply, "sort_index") and set(getattr(reply, "index", ())) == set(range(count)):
        reply = reply.sort_index()
    values = reply.to_pylist() if hasattr(reply, "to_pylist") else list(reply)
    if len(values) != count:
        raise InputError(
            f"the oracle returned {len(values):,} answers to {count:,} questions; it must return "
            f"{_WANTED}"
        )
    return values


def _sign_of(text: str) -> int:
    """Read as in a file, but refuse 0: it could mean negative or unknown."""
    weight = weight_of(text, ReadOptions())
    if not np.isfinite(weight) or number_of(text) == 0:
        return PENDING
    return int(np.sign(weight))
