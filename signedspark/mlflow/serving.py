"""What MLflow loads. Saved models name this module and its ``_load_pyfunc``."""

from __future__ import annotations

from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from signedspark.api.inputs.stored import load_model
from signedspark.api.options.commands import SCORE
from signedspark.api.run import Run
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.io.folders import stamp
from signedspark.io.reading.values import read_attribute
from signedspark.model.features.attributes import Attribute
from signedspark.model.model import Model, ModelSection
from signedspark.model.pooled import PooledPredictor
from signedspark.model.predictor import SCORES, Predictor, Scorer
from signedspark.tables.buffers import to_numpy, with_nulls
from signedspark.tables.context import TIME, beside_own

ENDS = ("src", "dst")
OUTPUTS = dict(zip(SCORES.names, ("int32", "float64", "bool", "bool"), strict=True))
"""MLflow has no narrower integer."""
_MODELS_KEPT = 2


class ServedModel:
    """A model in memory, which reads each batch as ``score`` reads a table."""

    def __init__(self, folder: Path) -> None:
        with local_run(folder) as run:
            model, summary = load_model(run, folder)
            tables = [table.collect() for table in model.tables.values()]
        self._scorer = Scorer(model.predictor, model.directed, *tables)
        self._two_modes = run.modes.two
        self._features, self._time = feature_names(summary), time_name(model, summary)
        self._common = _common_values(model.predictor)
        # The kernels compile now, so that a server's first request does not wait for them.
        self.predict(example(summary))

    def predict(self, pairs: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """The columns that ``score`` adds, with the index of ``pairs``."""
        if not len(pairs):
            return pd.DataFrame(index=pairs.index, columns=list(OUTPUTS)).astype(OUTPUTS)
        # A signature of the user's own may name the ends otherwise.
        named = {end: end for end in ENDS if end in pairs.columns}
        with local_run(pairs, bipartite=self._two_modes, **named) as run:
            plain = pairs.reset_index(drop=True)
            try:
                rows = run.read(
                    run.source(
                        plain,
                        "ignored",
                        keep_columns=True,
                        features=self._features,
                        time=self._time,
                    )
                )
            except InputError as error:  # Every row needs an answer, so none can be skipped.
                raise InputError(str(error).partition(". To carry on without")[0]) from None
        table = rows.collect()
        coded = {name: _unwidened(table[name], known) for name, known in self._common.items()}
        coded |= {it: table[it] for it in [beside_own(TIME)] if it in table.column_names}
        scored = self._scorer.score(pa.table({end: table[end] for end in ENDS} | coded))
        return scored.select(SCORES.names).to_pandas().astype(OUTPUTS).set_axis(pairs.index)


def local_run(source: object, **options: Any) -> Run:
    """A run of ``score`` that starts no Spark."""
    return Run(SCORE, {"options": {"engine": "local", **options}}, [source])


def feature_names(summary: ModelSection) -> tuple[str, ...]:
    return tuple(map(_column_name, summary.get("features", ())))


def time_name(model: Model, summary: ModelSection) -> str | None:
    """The pairs' optional column of times, if the model reads one."""
    if model.predictor.history is None:
        return None
    return summary["time"] if isinstance(summary["time"], str) else TIME


def _column_name(column: str | int) -> str:
    """A model that was fitted to a table without a header knows its columns by position."""
    return column if isinstance(column, str) else f"column_{column}"


def example(summary: ModelSection) -> pd.DataFrame:
    """A pair that any model can score, with every column that this one reads."""
    return pd.DataFrame([{"src": 1, "dst": 2} | dict.fromkeys(feature_names(summary), 0.0)])


def _common_values(predictor: Predictor) -> dict[str, Array]:
    """For each coded column of the pairs that a model reads, the values that it knows apart."""
    features = predictor.union.features if isinstance(predictor, PooledPredictor) else ()
    known = {
        it.column: it.values for it in features if isinstance(it, Attribute) and it.pair_columns
    }
    return {
        beside_own(name): known.get(name, np.empty(0))
        for name in predictor.pair_columns
        if name != TIME
    }


def _unwidened(coded: pa.ChunkedArray, known: Array) -> pa.Array:
    """MLflow widens a 32-bit 0.7 to 0.699999988, which a model that knows 0.7 would not know."""
    values = to_numpy(coded, np.nan).copy()
    with np.errstate(over="ignore"):
        narrow = values.astype(np.float32)
    rows = np.flatnonzero((narrow == values) & (values % 1 != 0) & ~np.isin(values, known))
    if len(rows):
        meant = to_numpy(read_attribute(pa.array(narrow[rows]), "feature"))
        values[rows] = np.where(np.isin(meant, known), meant, values[rows])
    return with_nulls(values)


def _load_pyfunc(data_path: str) -> ServedModel:
    folder = Path(data_path).resolve()
    return _load(folder, stamp(folder))


@lru_cache(_MODELS_KEPT)
def _load(folder: Path, version: object) -> ServedModel:
    """``spark_udf`` asks again in every task."""
    return ServedModel(folder)
