"""A model as an MLflow pyfunc: its folder, this package's source, and what that imports."""

from __future__ import annotations

import inspect
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import metadata, resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import mlflow.pyfunc
from mlflow.models import ModelSignature
from mlflow.models.model import ModelInfo
from mlflow.types.schema import ColSpec, Schema

from signedspark.api.inputs.stored import load_model
from signedspark.api.serving import ENDS, feature_names, local_run, time_name
from signedspark.errors import InputError
from signedspark.io import Location
from signedspark.io.folders import OutputFolder
from signedspark.io.locations import local_path
from signedspark.mlflow import serving
from signedspark.model.model import ModelSection
from signedspark.model.stored import MODEL_FILE, model_text
from signedspark.version import __version__

_LIBRARIES = (
    *("charset-normalizer", "jinja2", "numba", "numpy", "pandas", "pyarrow", "python-dateutil"),
    *("scipy", "mlflow-skinny"),
)
"""What scoring imports. Left to itself MLflow adds its full package, which caps pyarrow."""
_TYPES = {"int32": "integer", "float64": "double", "bool": "boolean"}


def save_model(model: Any, path: Location, **options: Any) -> None:
    """Save a model as an MLflow pyfunc, in JSON and Parquet.

    Its ``predict`` takes the two ends, as ``src`` and ``dst`` or under their names in the fit, and
    the model's ``features``, in any type that :func:`signedspark.score` reads.
    It returns the columns that ``score`` adds, row for
    row. They have the input's index, except before MLflow 3.17, which numbers the rows afresh.

    A model of events scores as of its newest event. With the option ``with_time=True`` it takes
    each pair's time too: under its name in ``fit``, or as ``time`` if that was a position.

    The package's source goes with the model, so a server needs only the libraries in
    ``requirements.txt``. Each process that serves the model holds all of it in memory.

    Args:
        model: the folder or the result of :func:`signedspark.fit`, from either engine.
        path: a local folder that is new or empty.
        options: those of ``mlflow.pyfunc.save_model``. ``code_paths`` and
            ``extra_pip_requirements`` add to the defaults; the others replace them.
    """
    if (folder := local_path(path)) is None:
        raise InputError(f"MLflow saves only to a local folder, not to {path}; use `log_model`")
    with _as_pyfunc(model, options) as arguments:
        mlflow.pyfunc.save_model(os.fspath(folder), **arguments)


def log_model(model: Any, name: str | None = None, **options: Any) -> ModelInfo:
    """Log what :func:`save_model` saves. The result's ``model_uri`` loads it.

    Args:
        model: the folder or the result of :func:`signedspark.fit`, from either engine.
        name: the logged model's name, or in MLflow 2 its artifact path; ``model`` by default.
        options: those of ``mlflow.pyfunc.log_model``, such as ``registered_model_name``.
    """
    has_names = "name" in inspect.signature(mlflow.pyfunc.log_model).parameters
    if name is not None or "artifact_path" not in options:
        options = {"name" if has_names else "artifact_path": name or "model"} | options
    with _as_pyfunc(model, options) as arguments:
        return mlflow.pyfunc.log_model(**arguments)


@contextmanager
def _as_pyfunc(model: object, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """MLflow's arguments, and for the length of the block the files that they name."""
    given = {name: value for name, value in options.items() if value is not None}
    for name in sorted(given.keys() & {"loader_module", "data_path", "python_model"}):
        raise InputError(f"{name} cannot be given, since signedspark's own code loads the model")
    if not isinstance(code_paths := given.pop("code_paths", []), list | tuple):
        raise InputError(f"code_paths must be a list of paths; got {code_paths!r}")
    if not given.keys() & {"pip_requirements", "conda_env"}:
        given["pip_requirements"] = _requirements(given.pop("extra_pip_requirements", []))
    with tempfile.TemporaryDirectory(prefix="signedspark-") as scratch:
        data, code = Path(scratch, "model"), Path(scratch, "signedspark")
        summary, time = _write_model(model, data)
        # Not an optional input, since `spark_udf` then insists that its columns be named.
        with_time = given.pop("with_time", False)
        if with_time and time is None:
            raise InputError("with_time needs a model of events; run `fit` with a time")
        timed = {time: "0"} if time and with_time and time not in feature_names(summary) else {}
        _copy_source(resources.files("signedspark"), code)
        if "signature" not in given:
            given = {
                "signature": _signature(summary, *timed),
                "input_example": serving.example(summary).assign(**timed),
            } | given
        yield given | {
            "loader_module": serving.__name__,
            "data_path": str(data),
            "code_paths": [str(code), *code_paths],
        }


def _write_model(source: object, target: Path) -> tuple[ModelSection, str | None]:
    """A folder that ``score`` opens too. Nothing else that lies beside a model is published."""
    with local_run(source) as run, OutputFolder(target) as folder:
        model, summary = load_model(run, source)
        for name, frame in model.tables.items():
            folder.write_table(name, run.modes.outward(frame, name).collect())
        folder.write_text(MODEL_FILE, model_text(model))
        about = {"version": __version__, "command": "fit", "tables": list(model.tables)}
        folder.commit(about | run.modes.report({"model": summary}))
    return summary, time_name(summary)


def _copy_source(source: Traversable, target: Path) -> None:
    """The package is on no index, and may be running from a wheel. Numba's cache is pickles."""
    target.mkdir()
    for entry in source.iterdir():
        if entry.is_file():
            (target / entry.name).write_bytes(entry.read_bytes())
        elif entry.name != "__pycache__":
            _copy_source(entry, target / entry.name)


def _signature(summary: ModelSection, *times: str) -> ModelSignature:
    """The inputs are text, because MLflow's own casts are not those of ``score``.

    It would read the id "007" as 7 in a request for ``long``, and refuse 64-bit integers as
    ``double`` and a missing value as ``long``.
    """
    features = feature_names(summary)
    for name in sorted(set(features) & set(ENDS)):
        raise InputError(
            f"the model has a feature named {name!r}, which is also an end of the pairs that "
            "MLflow takes; rename that column, and run `fit` again"
        )
    return ModelSignature(
        Schema([ColSpec("string", name) for name in (*ENDS, *features, *times)]),
        Schema([ColSpec(_TYPES[kind], name) for name, kind in serving.OUTPUTS.items()]),
    )


def _requirements(extra: Any) -> list[str]:
    """The versions in use, less any local label, which no index has. ``extra`` may be a file."""
    pins = [f"{name}=={metadata.version(name).partition('+')[0]}" for name in _LIBRARIES]
    return [*pins, *([f"-r {extra}"] if isinstance(extra, str | os.PathLike) else extra)]
