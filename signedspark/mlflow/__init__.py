"""Keep and serve a fitted model in MLflow. This needs the extra ``mlflow``."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numba
from numba.misc.appdirs import user_cache_dir

if _missing := [name for name in ("mlflow", "pandas") if find_spec(name) is None]:
    raise ModuleNotFoundError(
        f"signedspark.mlflow needs {' and '.join(_missing)}; install signedspark with the extra "
        "`mlflow`, as in pip install '.[mlflow]'",
        name=_missing[0],
    )

# The copy in a saved model must not leave Numba's cache, which is pickles, in the model's folder.
if (Path(__file__).parent.parent.parent.parent / "MLmodel").exists():
    _settings: Any = numba.config
    _settings.CACHE_DIR = _settings.CACHE_DIR or user_cache_dir("numba", appauthor=False)

from signedspark.mlflow.saving import log_model, save_model

__all__ = ["log_model", "save_model"]
