"""What MLflow loads. Saved models name this module and its ``_load_pyfunc``."""

from __future__ import annotations

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mlflow.pyfunc
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from signedspark.api.options.keywords import as_keywords
from signedspark.api.serving import ENDS, BatchScorer, feature_names
from signedspark.errors import InputError
from signedspark.io.folders import stamp
from signedspark.io.reading.adapters import from_pandas
from signedspark.io.reading.names import end_pairs
from signedspark.model.model import ModelSection
from signedspark.model.predictor import SCORES

OUTPUTS = dict(zip(SCORES.names, ("int32", "float64", "bool", "bool"), strict=True))
"""MLflow has no narrower integer."""
_MODELS_KEPT = 2
_OUR_TYPES = {"DataType.string", "Any"}  # the second in models that earlier releases saved


class ServedModel:
    """A model in memory, which takes and gives pandas frames."""

    def __init__(self, folder: Path) -> None:
        self._batches = BatchScorer(folder)
        ids = self._batches.scorer.table["id"].cast(pa.string())
        self._has_padded_ids = bool(pc.any(pc.match_substring_regex(ids, "^0[0-9]+$")).as_py())
        # The kernels compile now, so that a server's first request does not wait for them.
        self.predict(example(self._batches.summary))

    def predict(self, pairs: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """The columns that ``score`` adds, with the index of ``pairs``."""
        if not len(pairs):
            return pd.DataFrame(index=pairs.index, columns=list(OUTPUTS)).astype(OUTPUTS)
        table = from_pandas(pairs.reset_index(drop=True))
        ends = self._ends(table)
        try:
            scored = self._batches.score(
                table.select([*ends, *table.drop_columns(ends).column_names])
            )
        except InputError as error:  # Every row needs an answer, so none can be skipped.
            raise InputError(
                as_keywords(str(error).partition(". To carry on without")[0])
            ) from None
        return scored.to_pandas().astype(OUTPUTS).set_axis(pairs.index)

    def _ends(self, table: pa.Table) -> list[str]:
        """The model's own, or ``src`` and ``dst``, or else those of a signature of the user's."""
        names, reading = table.column_names, self._batches.summary.get("reading", {})
        own = [reading.get(end, end) for end in ENDS]
        if own != [*ENDS] and set(own) <= set(names):
            if self._has_padded_ids and any(pa.types.is_integer(table[it].type) for it in own):
                raise InputError(
                    f"the model has ids such as 007, and {own[0]} or {own[1]} came as numbers; "
                    "send them as text, or in CSV under the names src and dst"
                )
            return own
        others = [it for it in names if it not in (*self._batches.features, self._batches.time)]
        if pairs := end_pairs(others) or [(0, 1)] * (len(others) == 2):
            return [others[at] for at in pairs[0]]
        raise InputError(f"the pairs need the columns src and dst; they have {', '.join(names)}")


def example(summary: ModelSection) -> pd.DataFrame:
    """A pair that any model can score, with every column that this one reads."""
    return pd.DataFrame([{"src": "1", "dst": "2"} | dict.fromkeys(feature_names(summary), "0")])


def _load_pyfunc(data_path: str) -> ServedModel:
    _accept_any_types()
    folder = Path(data_path).resolve()
    return _load(folder, stamp(folder))


@functools.lru_cache(_MODELS_KEPT)
def _load(folder: Path, version: object) -> ServedModel:
    """``spark_udf`` asks again in every task."""
    return ServedModel(folder)


@functools.cache
def _accept_any_types() -> None:
    """Let a pandas frame through to our models as it is, since they check their own input.

    Their signature says ``string``, the one type for which a server hands on every value of JSON
    and CSV unchanged. But in process MLflow would then refuse integers, and it has no switch for
    that. Other models, and signatures of the user's own, are checked as before.
    """
    check: Callable[..., Any] | None = getattr(mlflow.pyfunc, "_validate_prediction_input", None)

    def checked(data: Any, params: Any, input_schema: Any, *others: Any, **named: Any) -> Any:
        is_ours = __name__ in (*others, *named.values()) and isinstance(data, pd.DataFrame)
        if is_ours and input_schema and {str(it.type) for it in input_schema.inputs} <= _OUR_TYPES:
            return data, params
        return check and check(data, params, input_schema, *others, **named)

    if check is not None:
        setattr(mlflow.pyfunc, "_validate_prediction_input", checked)  # noqa: B010
