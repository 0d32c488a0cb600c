"""Predict the signs of links in large signed networks.

Each verb takes a path, a Spark DataFrame, a GraphFrame, a pandas or Arrow table or a NetworkX
graph, and returns a :class:`Result`.

>>> import signedspark
>>> network = signedspark.generate(nodes=200, edges=3000, noise=0)
>>> signedspark.evaluate(network.edges, decoder="circuit").report["metrics"]["mistakes"]
0
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from signedspark.errors import InputError
from signedspark.version import __version__

if TYPE_CHECKING:
    from signedspark import ml as ml
    from signedspark import mlflow as mlflow
    from signedspark.api.cluster import cluster
    from signedspark.api.evaluate import evaluate
    from signedspark.api.fit import fit
    from signedspark.api.generate import generate
    from signedspark.api.inspect import inspect
    from signedspark.api.label import label
    from signedspark.api.nodes import nodes
    from signedspark.api.online import online
    from signedspark.api.predict import predict
    from signedspark.api.results.result import Result
    from signedspark.api.review import review
    from signedspark.api.score import score
    from signedspark.api.select import select
    from signedspark.api.suggest import suggest
    from signedspark.api.update import update

__all__ = [
    "InputError",
    "Result",
    "__version__",
    "cluster",
    "evaluate",
    "fit",
    "generate",
    "inspect",
    "label",
    "nodes",
    "online",
    "predict",
    "review",
    "score",
    "select",
    "suggest",
    "update",
]


def __getattr__(name: str) -> Any:
    """Import a verb on first use, so that a command loads only the libraries that it needs."""
    if name in ("ml", "mlflow"):  # they need extras, so `import *` must not reach them
        return importlib.import_module(f"signedspark.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'signedspark' has no attribute {name!r}")
    module = "api.results.result" if name == "Result" else f"api.{name}"
    return getattr(importlib.import_module(f"signedspark.{module}"), name)


def __dir__() -> list[str]:
    return list(__all__)
