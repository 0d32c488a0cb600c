"""The first rows of a table, from which the roles of its columns are detected."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from signedspark.errors import InputError
from signedspark.io.reading.names import is_time_name, simplify
from signedspark.io.reading.numerals import number_of
from signedspark.io.reading.options import ReadOptions
from signedspark.io.reading.signs import is_sign, weight_of

_EARLIEST_TIMESTAMP = 1e8  # 1973, in seconds; no rating scale comes near.
_DATE = re.compile(r"\d+[-/]\d+[-/]\d")


class NoColumnError(InputError):
    """A table lacks a column that a list of edges needs."""


class Head:
    """Column names with a sample of each column's values."""

    def __init__(
        self,
        source: str,
        names: Sequence[str] | None,
        sample: Sequence[Sequence[str]],
        options: ReadOptions,
        dated: Collection[int] = (),
    ) -> None:
        self.dated = dated  # The columns whose type is one of dates.
        self.source, self.options, self.named = source, options, names is not None
        self.names = tuple(names or (f"column_{i + 1}" for i in range(len(sample))))
        self.keys = [simplify(name) for name in self.names]
        self.sample = [[value for value in column if value.strip()] for column in sample]
        self.cells = sample  # With the blanks, so that the columns line up.
        self.warnings: list[str] = []

    def find(self, option: str, given: str | int | None) -> int | None:
        return None if given is None else self.require(option, given)

    def require(self, option: str, given: str | int, remedy: str | None = None) -> int:
        if given in self.names:
            return self.names.index(str(given))
        if isinstance(given, str) and simplify(given) and simplify(given) in self.keys:
            return self.keys.index(simplify(given))
        if re.fullmatch("[0-9]{1,9}", str(given)) and 1 <= int(given) <= len(self.names):
            return int(given) - 1
        raise self.missing(repr(given), remedy or f"give {option} a name, or a position from 1")

    def missing(self, what: str, remedy: str) -> NoColumnError:
        found = ", ".join(repr(name[:40]) for name in self.names[:20])
        if not self.named:
            row = ", ".join(repr(values[0][:40]) for values in self.sample[:20] if values)
            found = f"{len(self.names)} with no header, starting {row}"
        return NoColumnError(
            f"{self.source} has no {what} column (columns found: {found}); {remedy}"
        )

    def warn(self, warning: str) -> None:
        self.warnings.append(f"{self.source}: {warning}")

    def holds_signs(self, column: int) -> bool:
        signs = [is_sign(value, self.options) for value in self.sample[column]]
        return 2 * sum(signs) > len(signs) and not self.holds_times(column)

    def holds_times(self, column: int) -> bool:
        values = self.sample[column]
        late = (number_of(v) >= _EARLIEST_TIMESTAMP or _DATE.match(v) for v in values)
        return is_time_name(self.keys[column]) or (bool(values) and all(late))

    def holds_dates(self, column: int) -> bool:
        return bool(self.sample[column]) and all(map(_DATE.match, self.sample[column]))

    def option(self, flag: str, column: int) -> str:
        """A flag with this column as its value, fit for a shell."""
        name = self.names[column]
        return (
            f"{flag} {name!r}"
            if re.fullmatch(r"[^\W\d][\w .:-]*", name)
            else f"{flag} {column + 1}"
        )

    def share_ids(self, src: int, dst: int) -> bool:
        return not set(self.sample[src]).isdisjoint(self.sample[dst])

    def weights(self, column: int) -> set[float]:
        return {weight_of(value, self.options) for value in self.sample[column]}

    def has_negative(self, column: int) -> bool:
        return any(weight < 0 for weight in self.weights(column))
