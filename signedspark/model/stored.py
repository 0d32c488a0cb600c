"""``model.json``: the part of a stored model that is not a table.

The file's keys are fixed by its format. A ``rule`` is a predictor, a ``combiner`` a classifier,
``facets`` are features, ``features`` are their columns, and ``signals`` are the entries of a node's
main vector, which holds what the vertex programs computed.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict
from typing import Any, cast

import numpy as np

from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.model.classifier.classifier import Classifier, WhenStale
from signedspark.model.classifier.contributions import Background
from signedspark.model.classifier.network import Network
from signedspark.model.classifier.trees import SPLITS, Trees
from signedspark.model.features import registry
from signedspark.model.features.embedding import Embedding
from signedspark.model.features.feature import Feature
from signedspark.model.features.union import FeatureUnion
from signedspark.model.formats import IMPLICIT_FEATURES
from signedspark.model.legacy.recency import Recency
from signedspark.model.model import Model
from signedspark.model.partition import PartitionPredictor
from signedspark.model.pooled import PooledPredictor
from signedspark.model.predictor import Predictor
from signedspark.model.propagation.program import VertexProgram
from signedspark.tables.frame import Frame
from signedspark.version import FORMAT_VERSION

MODEL_FILE = "model.json"
_RECENCY = {"facet": "traits", "settings": {"column": "recency"}}


def model_text(model: Model) -> str:
    """The predictor as JSON, with a line for each key. Every number reads back exactly."""
    entries: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "directed": model.directed,
        "reads_reverse": "labels" in model.tables,
    }
    if isinstance(model.predictor, PartitionPredictor):
        entries |= {"rule": "partition", **model.predictor._asdict()}
    else:
        entries |= _pooled_entries(cast(PooledPredictor, model.predictor))
    lines = (
        f'  "{key}": {json.dumps(value, default=np.ndarray.tolist, allow_nan=False)}'
        for key, value in entries.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parse_model(text: str, table: Callable[[str], Frame]) -> Model:
    """Undo :func:`model_text`. ``table`` opens one of the model's tables by name."""
    try:
        entries = json.loads(text)
        predictor = {"pooled": _pooled, "partition": _partition}[entries["rule"]](entries)
        directed, has_labels = bool(entries["directed"]), entries["reads_reverse"]
    except (ValueError, LookupError, TypeError, OverflowError) as error:
        raise InputError(
            f"the model's {MODEL_FILE} is damaged or was edited ({error}); copy the folder again, "
            "or rerun `fit`"
        ) from None
    edges = table("labels") if has_labels else table("pairs") if predictor.history else None
    return Model(predictor, table("nodes"), directed, edges)


def _pooled_entries(predictor: PooledPredictor) -> dict[str, Any]:
    union, classifier, background = predictor
    embedding = next(it for it in union.features if isinstance(it, Embedding))
    return {
        "rule": "pooled",
        "combiner": classifier.kind,
        "threshold": classifier.threshold,
        "signals": union.signals,
        "facets": [_entry_of(it) for it in union.features if it.name not in IMPLICIT_FEATURES],
        "features": union.columns,
        "axis_signs": embedding.axis_signs,
        **_learners(classifier.network, classifier.trees),
        **({} if classifier.stale is None else {"stale": _learners(*classifier.stale)}),
        **({} if background is None else {"background": background._asdict()}),
    }


def _learners(network: Network, trees: Trees) -> dict[str, Any]:
    return {"network": network._asdict(), "trees": trees._asdict()}


def _entry_of(feature: Feature) -> dict[str, Any]:
    if isinstance(feature, Recency):
        return _RECENCY
    settings = {"name" if key == "title" else key: it for key, it in asdict(feature).items()}
    return {"facet": feature.name, "settings": settings}


def _feature_of(facet: str, settings: dict[str, Any]) -> Feature:
    """Undo :func:`_entry_of`."""
    if {"facet": facet, "settings": settings} == _RECENCY:
        return Recency()
    kinds = {kind.name: kind for kind in registry.FEATURES}
    _check_names([facet], kinds)
    return kinds[facet](**{"title" if key == "name" else key: it for key, it in settings.items()})


def _partition(entries: dict[str, Any]) -> Predictor:
    sign = _array(entries["sign"], 3, dtype=np.int8)
    return PartitionPredictor(sign, _array(entries["p_positive"], 3, dtype=np.float64))


def _pooled(entries: dict[str, Any]) -> Predictor:
    axis_signs = _array(entries["axis_signs"], len(Embedding.axis_signs)).tolist()
    settings = {Embedding.name: {"axis_signs": tuple(axis_signs)}}
    features = (
        *(_feature_of(name, settings.get(name, {})) for name in IMPLICIT_FEATURES),
        *(_feature_of(**entry) for entry in entries.get("facets", [])),  # format 1 has none
    )
    union = FeatureUnion(features, tuple(entries["features"]), tuple(entries["signals"]))
    programs = (kind for kind in registry.FEATURES if issubclass(kind, VertexProgram))
    _check_names(union.signals, [name for program in programs for name in program.signals])
    _check_names(union.columns, FeatureUnion.of(features, []).columns)
    classifier = _classifier(entries, len(union.columns))
    return PooledPredictor(union, classifier, _background(entries.get("background"), classifier))


def _background(entries: dict[str, Any] | None, classifier: Classifier) -> Background | None:
    if entries is None:
        return None
    stale = 0 if classifier.stale is None else len(classifier.stale.trees.leaf)
    return Background(
        _array(entries["means"], len(classifier.network.weights), dtype=np.float64),
        _array(entries["right"], len(classifier.trees.leaf), SPLITS, dtype=np.float64),
        _array(entries["stale_right"], stale, SPLITS, dtype=np.float64),
    )


def _classifier(entries: dict[str, Any], columns: int) -> Classifier:
    stale = WhenStale(*_learners_of(entries["stale"], columns)) if "stale" in entries else None
    network, trees = _learners_of(entries, columns)
    return Classifier(entries["combiner"], network, trees, float(entries["threshold"]), stale)


def _learners_of(entries: dict[str, Any], columns: int) -> tuple[Network, Trees]:
    network, trees = entries["network"], entries["trees"]
    units, count = len(network["bias"]), len(trees["leaf"])
    feature = _array(trees["feature"], count, SPLITS)
    if not units or not np.isin(feature, np.arange(columns)).all():
        raise ValueError("it refers to a unit or a feature that does not exist")
    return (
        Network(
            _array(network["weights"], columns, units),
            *(_array(network[part], units) for part in ("bias", "output")),
        ),
        Trees(
            feature.astype(np.uint16),
            _array(trees["cut"], count, SPLITS),
            _array(trees["leaf"], count, SPLITS + 1),
        ),
    )


def _check_names(names: Sequence[str], known: Collection[str]) -> None:
    """This release may know more of them than the model lists."""
    if strange := [name for name in names if name not in known]:
        raise ValueError(f"it reads {strange[0]!r}, for which it may need a later release")
    if list(names) != [name for name in known if name in names]:
        raise ValueError("its features are out of order")


def _array(values: Any, *shape: int, dtype: type = np.float32) -> Array:
    """Kernels do not check bounds, so every shape is checked here."""
    array: Array = np.array(values, dtype).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("a number is missing")
    return array
