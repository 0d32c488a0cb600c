"""What the verbs of active learning ask of an engine."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    import pyarrow as pa

    from signedspark.engines.facts import Facts
    from signedspark.engines.tasks import CoverTask
    from signedspark.tables.counts import Counts

Table = Any
"""An Arrow table on the local engine, a DataFrame on Spark. Both have ``select(list_of_names)``."""


class Chunked(NamedTuple):
    """The tables of all chunks as one, and each chunk's facts, in order."""

    table: Table
    facts: list[Facts]


class Resolved(NamedTuple):
    """Answers as ``src``, ``dst``, ``weight``, and an example of each fault that they have."""

    rows: Table
    unknown: str | None
    contradicted: str | None


class Labelled(NamedTuple):
    """A plan's rows with a ``label`` each, and the labelled pairs that it does not hold."""

    plan: Table
    outside: Table  # src, dst, direction, label
    counts: Counts  # from cleaning the labels, and "unusable": rows whose ids no node could have


class Pooled(NamedTuple):
    """The unlabelled rows with ``p_positive`` and ``sign``, and the model's account of itself."""

    table: Table
    report: dict[str, Any]
    warnings: list[str]


class CleanGraph(Protocol):
    """A simple graph, ready to be cut into chunks of any size."""

    counts: Counts

    def cover(self, task: CoverTask) -> Chunked:
        """Cut the graph as the task's settings say, and run the task on each chunk."""


class Engine(Protocol):
    """The steps in the order that data flows through them."""

    def clean(
        self, rows: Table, row_count: int, *, known_only: bool, assume_clean: bool
    ) -> CleanGraph:
        """Merge rows into pairs, or with ``assume_clean`` insist that there is nothing to merge."""

    def queries(self, planned: Table, prefix: str, asked_before: Sequence[int]) -> Table:
        """Name each query ``prefix`` plus its number, counting on from its chunk's offset."""

    def resolve(self, queries: Table, answers: Sequence[Table]) -> Resolved:
        """Find the pair of each ``query_id``, ``weight`` row. Answers that agree count once."""

    def stack(self, parts: Sequence[Table]) -> Table:
        """Tables of ``src``, ``dst``, ``weight`` as one; ids become text if any table's are."""

    def label(self, plan: Table, labels: Table) -> Labelled:
        """Clean rows of ``src``, ``dst``, ``weight`` and join them to the plan."""

    def decode(self, labelled_plan: Table, chunk_edges: Sequence[int]) -> Chunked:
        """Apply the circuit rule to each chunk; the sizes are those that the plan reports."""

    def by_circuits(self, decoded: Table) -> Table:
        """The unlabelled rows, with ``sign`` a copy of ``circuit_sign``."""

    def by_pooling(self, decoded: Table, outside: Table | None, **settings: Any) -> Pooled:
        """The unlabelled rows as the pooled model predicts them."""

    def tally(self, table: Table, columns: Sequence[str]) -> pa.Table:
        """The distinct rows of small integer columns, null as 0, with their ``count``."""

    def scores(self, predictions: Table) -> pa.Table:
        """``true_sign``, ``sign``, ``p_positive`` and ``count``: bounded in size on Spark."""

    def collect(self, table: Table) -> pa.Table:
        """Bring a table of bounded size to the driver."""

    def upload(self, table: pa.Table) -> Table:
        """Hand a table on the driver to the engine."""
