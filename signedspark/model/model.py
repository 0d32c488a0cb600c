"""A fitted model as both engines hold it: a table of nodes, and a small rule for pairs of them."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from signedspark.graph.arrays import Array
from signedspark.model.features.feature import Context
from signedspark.report.sections import ModelSection
from signedspark.scoring.features import Ends
from signedspark.tables.frame import Frame

SCORE_COLUMNS = ("sign", "p_positive", "src_seen", "dst_seen")
"""What scoring adds to a table of pairs."""


class Rule(Protocol):
    """The part of a model that is small enough to send with every task."""

    @property
    def reads_reverse(self) -> bool:
        """Whether the label of the reverse edge can change a score."""

    @property
    def context(self) -> list[str]:
        """The context columns of the pairs that it reads."""

    def lay_out(self, nodes: pa.Table) -> Any:
        """Some nodes, for look-ups. Where a node has had no label, its first column is null."""

    def predict(self, nodes: Any, pairs: Ends, context: Context) -> tuple[Array, Array]:
        """Each pair's sign and chance. Its ends are rows of those nodes, or NONE."""

    def entries(self) -> dict[str, Any]:
        """Its stored form, starting with the ``rule`` that names its kind."""


class Model(NamedTuple):
    rule: Rule
    nodes: Frame  # id, then the columns that the rule reads
    directed: bool = False
    labels: Frame | None = None  # src, dst, sign; kept only if the rule reads them


class Fitted(NamedTuple):
    """A model and its account of itself."""

    model: Model
    report: ModelSection
    warnings: list[str]


def stored_array(values: Any, *shape: int, dtype: type = np.float32) -> Array:
    """Kernels do not check bounds, so every shape is checked here."""
    array: Array = np.array(values, dtype).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("a number is missing")
    return array
