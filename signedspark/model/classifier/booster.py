"""LightGBM, through its C interface.

Its Python package imports scikit-learn and pandas wherever they are installed, which takes longer
than all the rest of a run on a small graph.
"""

from __future__ import annotations

import ctypes
import functools
import importlib.util
import json
import runpy
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import byref, c_int, c_int64, c_void_p
from pathlib import Path
from typing import Any

import numpy as np

from signedspark.errors import SystemFailureError
from signedspark.graph.arrays import Array

_FLOAT32, _ROW_MAJOR = 0, 1
_EVERY_TREE, _BY_SPLITS = (0, -1), 0


def boost(features: Array, label: Array, weight: Array | None, settings: dict[str, Any]) -> Any:
    """What ``lightgbm.train(settings, ...).dump_model()`` gives for these 32-bit features."""
    words = " ".join(f"{name}={value}" for name, value in settings.items()).encode()
    matrix = np.ascontiguousarray(features, np.float32)
    layout = (_FLOAT32, *matrix.shape, _ROW_MAJOR)
    with _made("DatasetCreateFromMat", "DatasetFree", matrix.ctypes, *layout, words, None) as rows:
        for name, values in ((b"label", label), (b"weight", weight)):
            if values is not None:
                column = np.ascontiguousarray(values, np.float32)
                _call("DatasetSetField", rows, name, column.ctypes, len(column), _FLOAT32)
        with _made("BoosterCreate", "BoosterFree", rows, words) as booster:
            # A round that finds no split is not the end: the next draws other rows and features.
            for _ in range(settings["num_iterations"]):
                _call("BoosterUpdateOneIter", booster, byref(c_int()))
            return _dump(booster)


def _dump(booster: c_void_p, room: int = 1 << 20) -> Any:
    text, needed = ctypes.create_string_buffer(room), c_int64()
    _call("BoosterDumpModel", booster, *_EVERY_TREE, _BY_SPLITS, c_int64(room), byref(needed), text)
    return json.loads(text.value) if needed.value <= room else _dump(booster, needed.value)


@contextmanager
def _made(create: str, free: str, *arguments: Any) -> Iterator[c_void_p]:
    handle = c_void_p()
    _call(create, *arguments, byref(handle))
    try:
        yield handle
    finally:
        _call(free, handle)


def _call(name: str, *arguments: Any) -> None:
    library = _library()
    if library[f"LGBM_{name}"](*arguments) != 0:
        library.LGBM_GetLastError.restype = ctypes.c_char_p
        raise RuntimeError(f"LightGBM failed: {library.LGBM_GetLastError().decode()}")


@functools.cache
def _library() -> ctypes.CDLL:
    """The package's own ``libpath`` finds it, wherever pip or conda has put it."""
    package = importlib.util.find_spec("lightgbm")
    if package is None or package.origin is None:
        raise ModuleNotFoundError("fitting needs LightGBM: pip install lightgbm", name="lightgbm")
    try:
        found = runpy.run_path(str(Path(package.origin).with_name("libpath.py")))
        return found.get("_LIB") or ctypes.CDLL(found["find_lib_path"]()[0])  # as in LightGBM 4.3
    except OSError as error:
        raise SystemFailureError(
            f"LightGBM cannot be loaded ({error}). It needs the system's OpenMP: `apt install "
            "libgomp1`, `dnf install libgomp`, or on macOS `brew install libomp`"
        ) from None
