"""The estimator and its model."""

from __future__ import annotations

from typing import Any, Self

from pyspark.ml import Estimator, Model
from pyspark.ml.param import Param, Params, TypeConverters
from pyspark.ml.param.shared import HasLabelCol
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql.types import NumericType

from signedspark.api.fit import fit
from signedspark.api.results.result import Result
from signedspark.engines.spark.frame import column_named
from signedspark.errors import InputError
from signedspark.ml.persistence import Persistent, read_model, write_model
from signedspark.ml.scoring import held_if_small, with_scores


def _param(name: str, meaning: str, convert: Any = TypeConverters.toString) -> Param[Any]:
    return Param(Params._dummy(), name, meaning, convert)


class _Columns(HasLabelCol):
    srcCol = _param("srcCol", "the column of source nodes")
    dstCol = _param("dstCol", "the column of target nodes")
    timeCol = _param("timeCol", "the column of times, which makes each row an event")
    featureCols = _param("featureCols", "columns of attributes", TypeConverters.toListString)
    options = _param("options", "other keywords of signedspark.fit, such as bipartite", dict)

    def __init__(self, **params: Any) -> None:
        super().__init__()
        self._setDefault(srcCol="src", dstCol="dst", timeCol="", featureCols=[], options={})
        self.setParams(**params)

    def setParams(self, **params: Any) -> Self:
        """Set any of the constructor's keywords."""
        for name in params.keys() - {it.name for it in self.params}:
            raise TypeError(f"{type(self).__name__} got an unexpected keyword argument {name!r}")
        return self._set(**{name: it for name, it in params.items() if it is not None})

    def _values(self, *names: str) -> list[Any]:
        return list(map(self.getOrDefault, names))


class SignClassifier(_Columns, Persistent, Estimator["SignClassifierModel"]):
    """:func:`signedspark.fit` as an estimator.

    Args:
        srcCol: the column of source nodes; ``src`` by default.
        dstCol: the column of target nodes; ``dst`` by default.
        labelCol: the column of signs; by default ``label``, or else ``sign``. If it holds only 0
            and 1, then 0 is negative, as elsewhere in ``pyspark.ml``.
        timeCol: the column of times, which makes each row an event.
        featureCols: columns of attributes that the model may read.
        options: other keywords of ``fit``, such as ``{"bipartite": True}``. On a cluster, they must
            include ``scratch``.
    """

    def _fit(self, dataset: DataFrame) -> SignClassifierModel:
        src, dst, label, time, features, options = self._values(
            "srcCol", "dstCol", "labelCol", "timeCol", "featureCols", "options"
        )
        label = label if self.isSet("labelCol") or label in dataset.columns else "sign"
        codes = {"positive": 1, "negative": 0} if _is_binary(dataset, label) else {}
        columns = {"src": src, "dst": dst, "sign": label, "time": time or None}
        fitted = fit(dataset, **columns | {"features": features or None} | codes | options)
        model = SignClassifierModel()
        model.result = held_if_small(fitted)
        return model.setParams(**{it.name: self.getOrDefault(it) for it in self.params})


class SignClassifierModel(_Columns, Persistent, Model):
    """Its lazy ``transform`` adds the columns of :func:`signedspark.score` to a batch or stream.

    Every row is kept; one whose id is missing, or whose time is unreadable, gets nulls. A column
    that has the name of a score becomes ``input_<name>``.

    Attributes:
        result: the result of the fit, which ``score``, ``nodes`` and ``update`` take as a model.
    """

    result: Result

    def _transform(self, dataset: DataFrame) -> DataFrame:
        *ends, time, features = self._values("srcCol", "dstCol", "timeCol", "featureCols")
        present = set(map(str.lower, dataset.columns))
        if missing := [name for name in (*ends, *features) if name.lower() not in present]:
            raise InputError(
                f"the DataFrame has no column {missing[0]!r} (columns found: "
                f"{', '.join(dataset.columns)}); the model was fitted with it"
            )
        time = time if time.lower() in present else None
        return with_scores(dataset, self.result, ends, features, time)

    def _save_data(self, session: SparkSession, path: str) -> None:
        write_model(session, self.result, path)

    def _load_data(self, session: SparkSession, path: str) -> None:
        self.result = held_if_small(read_model(session, path))


def _is_binary(dataset: DataFrame, label: str) -> bool:
    if label not in dataset.columns or not isinstance(dataset.schema[label].dataType, NumericType):
        return False
    return not dataset.where(~column_named(label).isin(0, 1)).take(1)
