"""``model.json``: the part of a stored model that is not a table."""

from __future__ import annotations

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from signedspark.errors import InputError
from signedspark.model.model import Model, Rule
from signedspark.model.partition import PartitionPredictor
from signedspark.model.pooled import PooledPredictor
from signedspark.version import FORMAT_VERSION

MODEL_FILE = "model.json"
_RULES: dict[str, Callable[[Any], Rule]] = {
    "pooled": PooledPredictor.of,
    "partition": PartitionPredictor.of,
}


def model_text(model: Model) -> str:
    """The rule as JSON, with a line for each key. Every number reads back exactly."""
    entries = {
        "format_version": FORMAT_VERSION,
        "directed": model.directed,
        "reads_reverse": model.labels is not None,
        **model.rule.entries(),
    }
    lines = (
        f'  "{key}": {json.dumps(value, default=np.ndarray.tolist, allow_nan=False)}'
        for key, value in entries.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def parse_model(text: str) -> tuple[Rule, bool, bool]:
    """The rule, whether the model is directed, and whether it has a table of labels."""
    try:
        entries = json.loads(text)
        rule = _RULES[entries["rule"]](entries)
        return rule, bool(entries["directed"]), bool(entries["reads_reverse"])
    except (ValueError, LookupError, TypeError, OverflowError) as error:
        raise InputError(
            f"the model's {MODEL_FILE} is damaged or was edited ({error}); copy the folder again, "
            "or rerun `fit`"
        ) from None
