"""One fit of the pooled model. The engine works out the nodes' columns, and the driver teaches."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from signedspark.api.inputs.graphs import RunContext
from signedspark.api.options.methods import THRESHOLD
from signedspark.api.run import Run
from signedspark.model.config import Lesson, Study
from signedspark.model.features.attributes import Attribute
from signedspark.model.features.feature import Facet
from signedspark.model.features.neighbour_lists import Clock, Triangles
from signedspark.model.features.union import Lens
from signedspark.model.fitting.folds import Fold
from signedspark.model.fitting.training import Teacher, untaught
from signedspark.model.model import Fitted, Model
from signedspark.model.pooled import PooledPredictor
from signedspark.model.propagation.labels import FOLDS, GraphStats
from signedspark.model.summaries import NeighbourSummary
from signedspark.progress import stage
from signedspark.scoring.facets.products import FactorProducts
from signedspark.tables.buffers import to_numpy
from signedspark.tables.context import context_of, feature_columns
from signedspark.tables.frame import Frame
from signedspark.tables.ids import decode, encode, take_rows

LABEL_COLUMNS = ("src", "dst", "sign", "direction")


@dataclass(frozen=True)
class Fitting:
    """``labels`` has :data:`LABEL_COLUMNS` and the context columns, where it is to be fitted."""

    run: Run
    labels: Frame
    context: RunContext
    seed: int
    quick: bool = False  # a rough model will do, since it only chooses what to ask
    for_newcomers: bool = False

    @property
    def is_frugal(self) -> bool:
        """Whether to do without the signals that add least for their cost."""
        return self.quick or GraphStats(0, self.labels.count(), 0).is_large

    @property
    def lesson(self) -> Lesson:
        factors = not self.is_frugal or (self.run.modes.two and not self.quick)
        return Lesson(self.seed, FOLDS // 2 if self.quick else FOLDS, factors)

    def on_folds(
        self,
        tables: Sequence[Frame] = (),
        facets: Callable[[GraphStats], list[Facet]] = lambda stats: [],
        clock: Clock | None = None,
    ) -> Fitted:
        """Train on labels hidden at random. ``tables`` of nodes serve further ``facets``."""
        if not self.labels.count():
            return untaught(
                self.labels.collect().schema.field("src").type, self.run.options[THRESHOLD]
            )
        with stage("Fitting"):
            study = self.run.engine.study(self.labels.select(*LABEL_COLUMNS), self.lesson)
            tables = [*tables, *self.node_tables(self.labels, clock)]
            return self.teach(study, self._exercises(study, tables), tables, facets(study.stats))

    def node_tables(self, labels: Frame, clock: Clock | None = None) -> list[Frame]:
        """The nodes' attributes, and the lists of these labels, as far as this fit reads them."""
        tables = [] if self.context.nodes is None else [self.context.nodes]
        if clock is not None or not self.is_frugal:
            tables.append(self.run.engine.by_node(labels, NeighbourSummary(clock)))
        return tables

    def teach(
        self, study: Study, exercises: list[Fold], tables: Sequence[Frame], facets: list[Facet]
    ) -> Fitted:
        """The combiner learns while the signals of all labels are finished."""
        run, stats = self.run, study.stats
        facets = [
            *facets,
            *[Triangles()] * (not self.is_frugal),
            *[FactorProducts()] * stats.factors,
        ]
        teacher = Teacher(
            facets,
            self._attributes(exercises),
            self.for_newcomers,
            run.options[THRESHOLD],
            self.seed,
            self.quick,
        )
        with ThreadPoolExecutor(1) as beside:
            teaching = beside.submit(teacher.teach, exercises, stats)
            nodes, axis_signs = study.finish()
        combiner, kept, report, warnings = teaching.result()

        lens = Lens(axis_signs, kept)
        read = [[name for name in it.columns if name in lens.columns] for it in tables]
        if more := [
            it.select("id", *names) for it, names in zip(tables, read, strict=True) if names
        ]:
            nodes = run.engine.join_nodes([nodes, *more])
        report |= {"fitted_on": study.place, **self.context.report()}
        return Fitted(
            Model(PooledPredictor(combiner, lens, stats.factors), nodes), report, warnings
        )

    def _exercises(self, study: Study, tables: Sequence[Frame]) -> list[Fold]:
        """Each table is searched once, for all the folds."""
        ids, *places = encode(*(ids for _, ids in study.folds))
        nodes = rows_of(tables, ids)
        ends = {
            name: decode(
                ids,
                np.concatenate(
                    [it[fold.pairs[end]] for it, (fold, _) in zip(places, study.folds, strict=True)]
                ),
            )
            for end, name in enumerate(("src", "dst"))
        }
        context = (
            context_arrays(self.labels.among(pa.table(ends)))
            if context_of(self.labels.columns)
            else {}
        )
        exercises, first = [], 0
        for place, ((pairs, sign, _, signals), _) in zip(places, study.folds, strict=True):
            own = {name: column[first : first + len(sign)] for name, column in context.items()}
            exercises.append(Fold(pairs, sign, own, signals, take_rows(nodes, place)))
            first += len(sign)
        return exercises

    def _attributes(self, exercises: list[Fold]) -> list[Attribute]:
        """Their scales come from the edges and the distinct nodes of the examples."""
        features, attributes = self.context.features, self.context.attributes
        found = [
            Attribute.of(
                str(name), column, False, np.concatenate([it.context[column] for it in exercises])
            )
            for name, column in zip(features, feature_columns(len(features)), strict=True)
        ]
        if attributes:
            nodes = pa.concat_tables(it.nodes for it in exercises)
            first = np.unique(encode(nodes["id"])[1], return_index=True)[1]
            found += [
                Attribute.of(name, column, True, to_numpy(nodes[column], null=np.nan)[first])
                for name, column in zip(attributes, feature_columns(len(attributes)), strict=True)
            ]
            if all(nodes[it].null_count == len(nodes) for it in feature_columns(len(attributes))):
                self.run.warn(
                    "The table of nodes has no attribute of any node that the model learns from; "
                    "check that its ids are written as those of the edges are."
                )
        return found


def rows_of(tables: Sequence[Frame], ids: pa.Array) -> pa.Table:
    """``id`` and every table's columns, with a row for each of these ids."""
    keys = pa.table({"id": decode(ids, np.arange(len(ids)))})
    found = [table.among(keys) for table in tables]
    return pa.table(
        {"id": keys["id"]} | {it: own[it] for own in found for it in own.column_names[1:]}
    )


def context_arrays(labels: pa.Table) -> dict[str, np.ndarray]:
    return {name: to_numpy(labels[name], null=np.nan) for name in context_of(labels.column_names)}
