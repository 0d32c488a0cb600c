"""The pooled model: a row of signals for each node, and a combiner for pairs of those."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.models.lesson import Lesson
from signedspark.models.model import Fitted, Model, stored_array
from signedspark.progress import stage
from signedspark.report.sections import ModelSection
from signedspark.scoring import embedding, features, signals
from signedspark.scoring.combiner import FEWEST_LABELS, FEWEST_OF_A_SIGN, Combiner, pair_chances
from signedspark.scoring.features import Ends
from signedspark.scoring.labels import Census, Labels
from signedspark.scoring.model import fit_pooled
from signedspark.scoring.network import Network
from signedspark.scoring.trees import SPLITS, Trees
from signedspark.tables.frame import ArrowFrame
from signedspark.tables.ids import Column
from signedspark.tables.pairs import in_order

_ROWS_A_CHUNK = 1 << 20  # a binary array holds only 2 GB


class PooledRule(NamedTuple):
    """A :class:`signedspark.models.model.Rule` that reads one column, ``signals``.

    A stored model names its signals and features. Those that this release has besides are 0 in
    its rows and have no weight in its combiner, so adding one changes no stored model's scores.
    """

    combiner: Combiner
    axis_signs: Array
    held: tuple[str, ...] = signals.COLUMNS  # the signals in each row of its table

    @classmethod
    def of(cls, entries: dict[str, Any]) -> PooledRule:
        """Undo :meth:`entries`."""
        _places(entries["signals"], signals.COLUMNS)
        place = _places(entries["features"], features.NAMES)
        network, trees = entries["network"], entries["trees"]
        units, count = len(network["bias"]), len(trees["leaf"])
        feature = stored_array(trees["feature"], count, SPLITS)
        if not units or not np.isin(feature, np.arange(len(place))).all():
            raise ValueError("it refers to a unit or a feature that does not exist")
        weights = np.zeros((len(features.NAMES), units), np.float32)
        weights[place] = stored_array(network["weights"], len(place), units)
        combiner = Combiner(
            entries["combiner"],
            Network(weights, *(stored_array(network[part], units) for part in ("bias", "output"))),
            Trees(
                place[feature.astype(np.intp)].astype(np.uint8),
                stored_array(trees["cut"], count, SPLITS),
                stored_array(trees["leaf"], count, SPLITS + 1),
            ),
            float(entries["threshold"]),
        )
        axis_signs = stored_array(entries["axis_signs"], len(embedding.COLUMNS))
        return cls(combiner, axis_signs, tuple(entries["signals"]))

    def entries(self) -> dict[str, Any]:
        return {
            "rule": "pooled",
            "combiner": self.combiner.kind,
            "threshold": self.combiner.threshold,
            "signals": self.held,
            "features": features.NAMES,
            "axis_signs": self.axis_signs,
            "network": self.combiner.network._asdict(),
            "trees": self.combiner.trees._asdict(),
        }

    @property
    def reads_reverse(self) -> bool:
        return self.combiner.reads_reverse

    def predict(self, table: Array, pairs: Ends) -> tuple[Array, Array]:
        p_positive = pair_chances(self.combiner, self.axis_signs, pairs, table)
        return self.combiner.signs(p_positive), p_positive

    def lay_out(self, columns: list[Column]) -> Array:
        (column,), width = columns, len(self.held)
        stored, first = np.empty((len(column), width), signals.DTYPE), 0
        for chunk in column.chunks if isinstance(column, pa.ChunkedArray) else [column]:
            stored[first : first + len(chunk)] = _unpack_signals(chunk, width)
            first += len(chunk)
        if self.held == signals.COLUMNS:
            return stored
        rows = np.zeros((len(stored), len(signals.COLUMNS)), signals.DTYPE)
        rows[:, _places(self.held, signals.COLUMNS)] = stored
        return rows


def pooled_model(table: pa.Table, lesson: Lesson) -> Fitted:
    """Fit in memory to pairs that all have a sign."""
    pairs, threshold, seed = in_order(table)[0], lesson.threshold, lesson.seed
    with stage("Fitting"):
        labels = Labels(pairs.graph, pairs.sign, pairs.direction)
        found, combiner, census, examples = fit_pooled(labels, threshold=threshold, seed=seed)
    nodes = ArrowFrame(pa.table({"id": pairs.ids, "signals": pack_signals(found.table)}))
    model = Model(PooledRule(combiner, found.axis_signs), nodes)
    return Fitted(model, *pooled_account(combiner, census, examples, threshold, "driver"))


def pack_signals(table: Array) -> pa.ChunkedArray:
    """Each row as one binary value, which Spark moves far faster than so many columns."""
    chunks = []
    for first in range(0, len(table), _ROWS_A_CHUNK):
        rows = np.ascontiguousarray(table[first : first + _ROWS_A_CHUNK])
        offsets = np.arange(len(rows) + 1, dtype=np.int32) * np.int32(rows.shape[1] * rows.itemsize)
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(rows.view(np.uint8))]
        chunks.append(pa.Array.from_buffers(pa.binary(), len(rows), buffers))
    return pa.chunked_array(chunks, pa.binary())


def pooled_account(
    combiner: Combiner, census: Census, examples: int, goal: str, fitted_on: str
) -> tuple[ModelSection, list[str]]:
    """The report's ``model`` section, and a warning if the model had to fall back."""
    negative = census.labels - census.positive
    report: ModelSection = {
        "learner": "pooled",
        "labels": census.labels,
        "positive": census.positive,
        "negative": negative,
        "combiner": combiner.kind,
        "examples": examples,
        "threshold": combiner.threshold,
        "threshold_goal": goal,
        "fitted_on": fitted_on,
    }
    if combiner.kind == "full":
        return report, []
    if combiner.kind == "few-labels":
        reason = (
            f"{census.positive:,} positive and {negative:,} negative labels are too few for the "
            f"full model, which learns from at least {FEWEST_LABELS} with {FEWEST_OF_A_SIGN} of "
            "each sign; a small logistic regression stands in, so p_positive is rough."
        )
    elif combiner.kind == "few-cycles":
        reason = (
            "The labelled edges form almost no cycles, so they cannot show how balanced the graph "
            "is; a small logistic regression stands in, and p_positive is rough. Label more edges."
        )
    elif census.labels:
        reason = (
            f"Every label is {'negative' if negative else 'positive'}, so every pair gets that "
            f"sign and a p_positive of {census.base_rate:.6g}; label edges of the other sign too."
        )
    else:
        reason = "No edge has a label, so every pair gets a p_positive of 0.5."
    return report, [reason]


def _unpack_signals(array: pa.Array, width: int) -> Array:
    """The rows again, with zeros for a null."""
    shape = len(array), width
    if array.null_count == len(array):
        return np.zeros(shape, signals.DTYPE)
    _, offsets, data = array.buffers()
    offset_type = np.int64 if pa.types.is_large_binary(array.type) else np.int32
    start = np.frombuffer(offsets, offset_type, array.offset + len(array) + 1)[array.offset :]
    whole = np.diff(start) == width * signals.DTYPE.itemsize
    if np.count_nonzero(~whole) != array.null_count:
        raise InputError("the model's nodes table is damaged; copy it again, or rerun `fit`")
    present = np.frombuffer(data, np.uint8)[start[0] : start[-1]].view(signals.DTYPE)
    if not array.null_count:
        return present.reshape(shape)
    rows = np.zeros(shape, signals.DTYPE)
    rows[whole] = present.reshape(-1, shape[1])
    return rows


def _places(names: Sequence[str], known: Sequence[str]) -> Array:
    """Where each name is among ours. They keep their order, so that sums round as they did."""
    if strange := [name for name in names if name not in known]:
        raise ValueError(f"it reads {strange[0]!r}, for which it may need a later release")
    if list(names) != [name for name in known if name in names]:
        raise ValueError("its signals or features are out of order")
    return np.array([known.index(name) for name in names], np.intp)
