"""The user's function as an oracle: what it is shown, and how its replies are read."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass, field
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
    numbers: set[float] = field(default_factory=set)  # the least of each batch of answers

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
        values = _listed(self.function(frame), ends)
        self._check_numbers(values)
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

    def _check_numbers(self, values: list[Any]) -> None:
        """Ratings from -10 to 10 have signs, but probabilities and codes would all be positive."""
        numbers = {it for it in map(number_of, set(map(str, values))) if np.isfinite(it)}
        self.numbers.update(sorted(numbers)[:1])
        if (odd := numbers - {0, 1}) and min(self.numbers) >= 0:
            raise InputError(
                f"the oracle answered with numbers such as {max(odd):g}, none of them negative, so "
                f"all would count as positive; it must return {_WANTED}"
            )


def _listed(reply: Any, ends: Any) -> list[Any]:
    """A pandas Series is matched by its index, if that is the questions' own or their pairs."""
    count, series = len(ends), reply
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
    index = list(series.index) if hasattr(reply, "sort_index") else []
    if index and all(isinstance(it, tuple) for it in index):
        return _by_pair(reply, ends)
    if index and set(index) == set(range(count)):
        reply = series.sort_index()
    values = reply.to_pylist() if hasattr(reply, "to_pylist") else list(reply)
    if len(values) != count:
        raise InputError(
            f"the oracle returned {len(values):,} answers to {count:,} questions; it must return "
            f"{_WANTED}"
        )
    return values


def _by_pair(reply: Any, ends: Any) -> list[Any]:
    """A pair that is not there may be there the other way round."""
    step = -1 if list(reply.index.names) == ["dst", "src"] else 1
    answers: dict[tuple[str, ...], set[str]] = {}
    for pair, value in reply.items():
        answers.setdefault(tuple(map(str, pair[::step])), set()).add(str(value))
    asked = list(zip(map(str, ends["src"]), map(str, ends["dst"]), strict=True))
    found = [answers.get(pair) or answers.get(pair[::-1], set()) for pair in asked]
    for pair, values in zip(asked, found, strict=True):
        if len(values) != 1:
            raise InputError(
                f"the oracle returned a Series that is indexed by pairs, with {len(values)} "
                f"answers for the pair {', '.join(pair)}; it must have one for each, or None"
            )
    return [min(values) for values in found]


def _sign_of(text: str) -> int:
    """Read as in a file, but refuse 0: it could mean negative or unknown."""
    weight = weight_of(text, ReadOptions())
    if not np.isfinite(weight) or number_of(text) == 0:
        return PENDING
    return int(np.sign(weight))
