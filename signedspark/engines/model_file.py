"""``model.json``: the part of a stored model that is not a table."""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from signedspark.engines.models import Model, PartitionRule, PooledRule, Rule
from signedspark.errors import InputError
from signedspark.graph.arrays import Array
from signedspark.scoring import embedding, features, signals
from signedspark.scoring.combiner import Combiner
from signedspark.scoring.network import Network
from signedspark.scoring.trees import SPLITS, Trees
from signedspark.version import FORMAT_VERSION

MODEL_FILE = "model.json"


def model_text(model: Model) -> str:
    """The rule as JSON, with a line for each key. Every number reads back exactly."""
    entries: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "directed": model.directed,
        "reads_reverse": model.labels is not None,
    }
    if isinstance(model.rule, PooledRule):
        combiner = model.rule.combiner
        entries |= {
            "rule": "pooled",
            "combiner": combiner.kind,
            "threshold": combiner.threshold,
            "signals": signals.COLUMNS,
            "features": features.NAMES,
            "axis_signs": model.rule.axis_signs,
            "network": combiner.network._asdict(),
            "trees": combiner.trees._asdict(),
        }
    else:
        entries |= {"rule": "partition", **model.rule._asdict()}
    lines = (
        f'  "{key}": {json.dumps(value, default=np.ndarray.tolist, allow_nan=False)}'
        for key, value in entries.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parse_model(text: str) -> tuple[Rule, bool, bool]:
    """The rule, whether the model is directed, and whether it has a table of labels."""
    try:
        entries = json.loads(text)
        parse = {"pooled": _pooled_rule, "partition": _partition_rule}[entries["rule"]]
        return parse(entries), bool(entries["directed"]), bool(entries["reads_reverse"])
    except (ValueError, LookupError, TypeError, OverflowError) as error:
        raise InputError(
            f"the model's {MODEL_FILE} is damaged or was edited ({error}); copy the folder again, "
            "or rerun `fit`"
        ) from None


def _pooled_rule(entries: dict[str, Any]) -> Rule:
    if (tuple(entries["signals"]), tuple(entries["features"])) != (signals.COLUMNS, features.NAMES):
        raise ValueError("its signals or features are not those of its format")
    network, trees = entries["network"], entries["trees"]
    units, count = len(network["bias"]), len(trees["leaf"])
    feature = _array(trees["feature"], count, SPLITS)
    if not units or not np.isin(feature, np.arange(len(features.NAMES))).all():
        raise ValueError("it refers to a unit or a feature that does not exist")
    combiner = Combiner(
        entries["combiner"],
        Network(
            _array(network["weights"], len(features.NAMES), units),
            _array(network["bias"], units),
            _array(network["output"], units),
        ),
        Trees(
            feature.astype(np.uint8),
            _array(trees["cut"], count, SPLITS),
            _array(trees["leaf"], count, SPLITS + 1),
        ),
        float(entries["threshold"]),
    )
    return PooledRule(combiner, _array(entries["axis_signs"], len(embedding.COLUMNS)))


def _partition_rule(entries: dict[str, Any]) -> Rule:
    sign = _array(entries["sign"], 3, dtype=np.int8)
    return PartitionRule(sign, _array(entries["p_positive"], 3, dtype=np.float64))


def _array(values: Any, *shape: int, dtype: type = np.float32) -> Array:
    """Kernels do not check bounds, so every shape is checked here."""
    array: Array = np.array(values, dtype).reshape(shape)
    if not np.isfinite(array).all():
        raise ValueError("a number is missing")
    return array
