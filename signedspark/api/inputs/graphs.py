"""What a run knows besides signs: the edges' times and features, and the nodes' attributes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple, cast

from signedspark.api.inputs.node_tables import read_node_table
from signedspark.api.inputs.stored import Plan
from signedspark.api.options.methods import FEATURES, NODE_TABLE, TIME
from signedspark.api.run import Run
from signedspark.io.reading.options import Signs
from signedspark.report.sections import ModelSection
from signedspark.tables.frame import Frame


def read_graph(
    run: Run, edges: object, signs: Signs = "required", *, keep_columns: bool = False
) -> Frame:
    """Rows of ``src``, ``dst`` and ``weight``, with the context columns that the call names."""
    features = run.options[FEATURES] or ()
    features = features.split(",") if isinstance(features, str) else features
    features = (features,) if isinstance(features, int) else tuple(features)
    return run.read(
        run.source(
            edges, signs, time=run.options[TIME], features=features, keep_columns=keep_columns
        )
    )


class RunContext(NamedTuple):
    """The user's names for the edges' context columns, and the nodes' attributes."""

    time: str | int | None = None
    features: Sequence[str | int] = ()
    nodes: Frame | None = None
    attributes: Sequence[str] = ()

    @classmethod
    def of(cls, run: Run, plan: Plan | None = None) -> RunContext:
        """Once the graph is read. A table of nodes that the call names replaces a plan's."""
        columns = (run.input if plan is None else plan.report.get("input", {})).get("columns", {})
        nodes, names = (
            (None, []) if plan is None else (plan.attributes, plan.report.get("attributes", []))
        )
        if run.options[NODE_TABLE] is not None:
            nodes, names = read_node_table(run, run.options[NODE_TABLE])
        nodes = None if nodes is None else run.engine.join_nodes([nodes])
        return cls(columns.get("time"), columns.get("features", ()), nodes, names)

    def report(self) -> ModelSection:
        """What a model must remember, to find these columns again."""
        named = {
            "time": self.time,
            "features": list(self.features),
            "attributes": list(self.attributes),
        }
        return cast(ModelSection, {key: it for key, it in named.items() if it not in (None, [])})
