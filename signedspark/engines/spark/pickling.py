"""Sending a Python function to the executors, whose libraries may be other releases than ours."""

from __future__ import annotations

import importlib
import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyspark import cloudpickle

from signedspark.version import source_digest


def portable(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, pickled already, with any arrays that it holds as plain bytes.

    NumPy's own pickles name modules that its earlier releases lack. The function runs only on the
    driver's version of signedspark.
    """
    _PlainArrays(pickled := io.BytesIO()).dump(function)
    return _with_source(source_digest(), pickled.getvalue())


class _PlainArrays(cloudpickle.CloudPickler):
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, np.ndarray):
            return _array, (item.tobytes(), item.dtype.str, item.shape)
        if isinstance(item, np.generic):
            return type(item.item()), (item.item(),)
        return super().reducer_override(item)


def _array(raw: bytes, dtype: str, shape: tuple[int, ...]) -> np.ndarray:
    return np.frombuffer(raw, dtype).reshape(shape).copy()


def _with_source(digest: str, pickled: bytes) -> Callable[..., Any]:
    """Inner functions travel whole, so these run whichever signedspark a worker has imported.

    Workers are reused, and MLflow's ``spark_udf`` leaves a saved model's own copy in them.
    """

    def is_the_drivers() -> bool:
        version = importlib.import_module("signedspark.version")
        return hasattr(version, "source_digest") and version.source_digest() == digest

    def call(*arguments: Any) -> Any:
        if "signedspark" not in sys.modules or not is_the_drivers():
            sys.path[:] = [
                it for it in sys.path if not Path(it).parent.joinpath("MLmodel").exists()
            ]
            for name in [it for it in sys.modules if it.partition(".")[0] == "signedspark"]:
                del sys.modules[name]
            importlib.invalidate_caches()
            if not is_the_drivers():
                raise ImportError(
                    f"an executor has another version of signedspark than the driver, in "
                    f"{sys.modules['signedspark'].__path__[0]}; install the same one everywhere, "
                    "or ship the driver's with --py-files"
                )
        return cloudpickle.loads(pickled)(*arguments)

    return call
