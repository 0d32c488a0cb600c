"""Keep and serve a fitted model in MLflow. This needs the extra ``mlflow``."""

from importlib.util import find_spec

if _missing := [name for name in ("mlflow", "pandas") if find_spec(name) is None]:
    raise ModuleNotFoundError(
        f"signedspark.mlflow needs {' and '.join(_missing)}; install signedspark with the extra "
        "`mlflow`, as in pip install '.[mlflow]'",
        name=_missing[0],
    )

from signedspark.mlflow.saving import log_model, save_model

__all__ = ["log_model", "save_model"]
