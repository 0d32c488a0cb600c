"""What every verb returns."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self


@dataclass(repr=False, eq=False)
class Result:
    """A report, and tables that are attributes under their names, such as ``result.predictions``.

    Tables are Arrow tables from the local engine and lazy DataFrames from Spark. Without ``out``,
    those DataFrames read scratch data, which is kept until :meth:`close` or the end of the process.
    """

    report: dict[str, Any]
    tables: dict[str, Any] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)  # text files, by name
    _release: Callable[[], None] | None = None

    def __getattr__(self, name: str) -> Any:
        tables = self.__dict__.get("tables", {})
        if name in tables:
            return tables[name]
        raise AttributeError(f"no table {name!r}; this result has: {', '.join(tables) or 'none'}")

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        from signedspark.report.terminal import as_text

        return as_text(self.report)

    def _repr_html_(self) -> str:
        from signedspark.report.html import notebook_html

        return notebook_html(self.report)

    def close(self) -> None:
        """Remove the scratch data behind the tables, if there is any."""
        if self._release is not None:
            self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
