"""Handing a Python step to the executors, whose NumPy may be another release than the driver's."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark import cloudpickle
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import from_arrow_schema

BatchStep = Callable[[Iterable[pa.RecordBatch]], Iterable[pa.RecordBatch]]


def map_batches(frame: DataFrame, step: BatchStep, schema: pa.Schema) -> DataFrame:
    """``mapInArrow`` for a step that may hold arrays, such as the sizes of ranges.

    Spark pickles a step, and NumPy's own pickles name modules that its earlier releases lack.
    """
    _PlainArrays(packed := io.BytesIO()).dump(step)
    return frame.mapInArrow(partial(_run, packed.getvalue()), from_arrow_schema(schema))


class _PlainArrays(cloudpickle.CloudPickler):
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, np.ndarray):
            return _array, (item.tobytes(), item.dtype.str, item.shape)
        if isinstance(item, np.generic):
            return type(item.item()), (item.item(),)
        return super().reducer_override(item)


def _array(raw: bytes, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    return np.frombuffer(raw, dtype).reshape(shape).copy()


def _run(packed: bytes, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return cloudpickle.loads(packed)(batches)
