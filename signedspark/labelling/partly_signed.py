"""A graph in which some signs are known, and the others are to be found."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from signedspark.api.inputs.labels import read_labels
from signedspark.api.inputs.stored import Plan, load_plan
from signedspark.api.options.methods import FEATURES, TIME
from signedspark.api.run import Run
from signedspark.engines.protocol import CleanGraph, Cleaning
from signedspark.errors import InputError
from signedspark.tables.context import context_of
from signedspark.tables.counts import Counts
from signedspark.tables.frame import Frame
from signedspark.wording import counted
from signedspark.workflows.planning import clean_graph


class PartlySigned(NamedTuple):
    """Every pair of a graph, and what is known of the signs."""

    pairs: Frame  # src, dst, direction, label and the context columns
    counts: Counts  # of the graph as it was read
    labelled: int  # among the pairs
    outside: Frame | None = None  # labelled pairs that the graph does not hold
    beyond: int = 0  # how many those are

    @property
    def labels(self) -> int:
        return self.labelled + self.beyond

    @property
    def unlabelled(self) -> int:
        return self.counts["edges"] - self.labelled

    def need_blanks(self, verb: str) -> None:
        if not self.unlabelled:
            raise InputError(
                f"every edge has a sign, so there is nothing to {verb}; list the other edges with "
                "an empty sign, or use `evaluate` to hide some"
            )


def open_plan(run: Run, source: object) -> Plan:
    """A plan carries its edges' times and features, so a call cannot name others."""
    reason = "does not apply to a plan, which keeps the columns that `select` read; pass it there"
    run.options.refuse((TIME, FEATURES), reason)
    return load_plan(run, source)


def of_plan(run: Run, plan: Plan, sources: Sequence[object]) -> PartlySigned:
    """A plan's edges, labelled from these sources."""
    return _matched(run, plan.edges, plan.report["graph"], read_labels(run, sources, plan))


def of_rows(run: Run, rows: Frame, sources: Sequence[object]) -> PartlySigned:
    """The graph of these rows, labelled by their own signs and from these sources."""
    return of_graph(run, clean_graph(run, rows, Cleaning()), rows, sources)


def of_graph(
    run: Run, graph: CleanGraph, rows: Frame | None, sources: Sequence[object]
) -> PartlySigned:
    """The same once it is cleaned. Without its ``rows``, its own signs are left out."""
    counts, pairs = graph.counts, graph.edges().rename({"sign": "label"})
    if sources:
        # Matching labels to the pairs, rather than merging the rows, leaves direction as it was.
        own = [] if rows is None else [rows.select("src", "dst", "weight")]
        return _matched(run, pairs, counts, run.engine.stack([*own, read_labels(run, sources)]))
    if rows is None:
        return PartlySigned(pairs.zeroed("label"), counts, 0)
    return PartlySigned(pairs, counts, counts["positive"] + counts["negative"])


def _matched(run: Run, pairs: Frame, counts: Counts, labels: Frame) -> PartlySigned:
    bare = pairs.select("src", "dst", "direction", *context_of(pairs.columns))
    matched = run.engine.match(bare, labels)
    if matched.unusable:
        run.warn(
            f"Skipped {counted(matched.unusable, 'label row')} with an id that is text; the "
            "graph's ids are all integers."
        )
    pairs = run.output.keep(None, matched.pairs.of_size(counts["edges"]))
    labelled = pairs.where("label").count()
    if beyond := matched.counts["edges"] - labelled:
        run.warn(
            f"The graph does not hold {counted(beyond, 'labelled pair')}; the model learns from "
            "such labels too. If that is a surprise, check that the ids are written alike."
        )
    return PartlySigned(pairs, counts, labelled, matched.outside if beyond else None, beyond)
