"""What every verb returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self, cast

from signedspark.api.results.annotations import annotate
from signedspark.api.results.origins import Origin, origin_of
from signedspark.report.html import notebook_html
from signedspark.report.sections import Report
from signedspark.report.terminal import as_text


class Result:
    """A report, and tables that are attributes under their names, such as ``result.predictions``.

    Those are pandas frames if the input was one, lazy DataFrames from Spark, and otherwise Arrow
    tables. ``tables`` holds them as the engine made them, and ``files`` any text files. Without
    ``out``, Spark's DataFrames read scratch data, which is kept until :meth:`close` or the end of
    the process.

    If the input was a NetworkX graph or a GraphFrame, ``graph`` is :meth:`annotate` applied to it.
    """

    def __init__(
        self,
        report: dict[str, Any],
        tables: dict[str, Any] | None = None,
        files: dict[str, str] | None = None,
        release: Callable[[], None] | None = None,
        sources: Sequence[Any] = (),
    ) -> None:
        self.report = report
        self.tables = tables or {}
        self.files = files or {}
        self._release = release
        self._made: dict[str, object] = {}  # the tables before Spark was given those of the driver
        given = [source._origin if isinstance(source, Result) else source for source in sources]
        self._origin: Origin = origin_of(report, given)

    def annotate(self, graph: Any) -> Any:
        """A copy of a NetworkX graph or a GraphFrame, with this result on it.

        Predictions become the edge attributes ``predicted_sign``, ``p_positive`` and
        ``circuit_sign``, and clusters the vertex attribute ``cluster``. If some vertex is a node in
        both of two modes, those are ``src_cluster`` and ``dst_cluster``. An edge whose label was
        known has no prediction. An attribute that already has one of those names is kept as
        ``input_<name>``, with a warning. Time is linear in the graph.

        >>> import networkx as nx, signedspark
        >>> triangle = nx.Graph([("a", "b"), ("a", "c"), ("b", "c")])
        >>> nx.set_edge_attributes(triangle, {("a", "b"): -1, ("a", "c"): -1}, "sign")
        >>> result = signedspark.predict(signedspark.select(triangle), triangle, decoder="circuit")
        >>> result.annotate(triangle).edges["c", "b"]
        {'predicted_sign': 1, 'circuit_sign': 1}
        """
        return annotate(graph, self.report, self.tables)

    def close(self) -> None:
        """Remove the scratch data behind the tables, if there is any."""
        if self._release is not None:
            self._release()

    def __getattr__(self, name: str) -> Any:
        """Tables and the graph are converted on first use, and then kept."""
        tables = self.__dict__.get("tables", {})
        if name in tables:
            value = self._origin.present(name, tables, self._made)
        elif name == "graph" and self._origin.graph is not None:
            value = self.annotate(self._origin.graph)
        elif name == "graph":
            raise AttributeError(
                "this result was not made from a NetworkX graph or a GraphFrame; "
                "pass one to result.annotate(graph)"
            )
        else:
            listed = ", ".join(tables) or "none"
            raise AttributeError(f"no table {name!r}; this result has: {listed}")
        return self.__dict__.setdefault(name, value)

    def __dir__(self) -> list[str]:
        graph = [] if self._origin.graph is None else ["graph"]
        return list({*super().__dir__(), *self.tables, *graph})

    def __repr__(self) -> str:
        return as_text(cast(Report, self.report))

    def _repr_html_(self) -> str:
        return notebook_html(cast(Report, self.report))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
