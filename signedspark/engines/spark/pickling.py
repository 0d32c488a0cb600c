"""Sending a Python function to the executors, whose NumPy may be another release than ours."""

from __future__ import annotations

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pyspark import cloudpickle


def portable(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, pickled already, with any arrays that it holds as plain bytes.

    NumPy's own pickles name modules that its earlier releases lack.
    """
    _PlainArrays(pickled := io.BytesIO()).dump(function)
    return partial(_call, pickled.getvalue())


class _PlainArrays(cloudpickle.CloudPickler):
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, np.ndarray):
            return _array, (item.tobytes(), item.dtype.str, item.shape)
        if isinstance(item, np.generic):
            return type(item.item()), (item.item(),)
        return super().reducer_override(item)


def _array(raw: bytes, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    return np.frombuffer(raw, dtype).reshape(shape).copy()


def _call(pickled: bytes, *arguments: Any) -> Any:
    return cloudpickle.loads(pickled)(*arguments)
