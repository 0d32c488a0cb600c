"""Score pairs together with their explanations. Every verb that gives reasons stands on this."""

from __future__ import annotations

from functools import partial
from typing import Any, TypedDict

import numpy as np
import pyarrow as pa

from signedspark.engines.protocol import Engine
from signedspark.model.explaining.contributions import Contributions, contributions_of
from signedspark.model.explaining.reasons import Reasons
from signedspark.model.features.feature import Context
from signedspark.model.model import Model
from signedspark.model.node_table import Ends
from signedspark.model.pooled import PooledPredictor
from signedspark.model.predictor import SCORES, Scorer
from signedspark.tables.buffers import from_numpy
from signedspark.tables.clashes import make_room
from signedspark.tables.frame import Frame, Step

REASONS, CONTRIBUTION = "reasons", "contribution_"
BASE = f"{CONTRIBUTION}base"
MOST_WATERFALLS = 200  # that a report keeps, and its page draws


class ExplanationSection(TypedDict):
    """The report's ``explanation``."""

    groups: dict[str, str]  # the title of each column of contributions
    compared_with: str


class Explanation:
    """A model, with the columns that explain its scores."""

    def __init__(self, model: Model) -> None:
        self._model, predictor = model, model.predictor
        no_nodes = pa.schema({it: model.nodes.type_of(it) for it in model.nodes.columns})
        self._contributions = contributions_of(predictor, model.directed, no_nodes.empty_table())
        topics = self._contributions.topics
        names = make_room([it.name for it in topics], ["base"])
        is_typical = isinstance(predictor, PooledPredictor) and predictor.background is not None
        self.section: ExplanationSection = {
            "groups": {
                CONTRIBUTION + name: it.title for name, it in zip(names, topics, strict=True)
            },
            "compared_with": "a typical pair" if is_typical else "two unseen nodes",
        }
        self.columns = [REASONS, BASE, *self.section["groups"]]

    def of(self, engine: Engine, pairs: Frame) -> Frame:
        """Add what :meth:`Model.predict_proba` does, and then the :attr:`columns`."""
        added = dict.fromkeys(self.columns, pa.float64()) | {REASONS: pa.string()}
        step = partial(_explaining, self._contributions, self.columns)
        return self._model.scored(engine, pairs, step, pa.schema([*SCORES, *pa.schema(added)]))

    def waterfalls(self, explained: pa.Table, *more: str) -> list[dict[str, Any]]:
        """The first rows of an explained table for the report, with these further columns."""
        first = explained[:MOST_WATERFALLS]
        rows = first.select(["src", "dst", "p_positive", REASONS, *more]).to_pylist()
        parts = first.select(self.columns[1:]).to_pylist()
        return [row | {"contributions": own} for row, own in zip(rows, parts, strict=True)]


def _explaining(contributions: Contributions, names: list[str], scorer: Scorer) -> Step:
    reasons = Reasons(scorer.predictor, scorer.table, contributions.topics)

    def predict(pairs: Ends, context: Context) -> list[pa.Array]:
        explained = contributions.of(scorer.nodes, pairs, context)
        numbers = [np.full(len(pairs.src), contributions.base), *explained.contributions]
        words = reasons.of(explained, pairs, context)
        return [*map(from_numpy, explained[:2]), words, *map(from_numpy, numbers)]

    return partial(scorer.score, predict=predict, more=names)
