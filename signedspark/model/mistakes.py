"""Mistakes and predicted signs, in all and by chunk, from a tally of the predictions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from signedspark.graph.arrays import Array
from signedspark.model.metrics import measure

Columns = Mapping[str, Array]


def count_mistakes(
    tally: Columns, measured: dict[str, Any] | None, majority: int, chunks: list[dict[str, Any]]
) -> dict[str, Any]:
    """The ``metrics`` section, with those of any probabilities, which are ``measured`` already.

    Each line of ``chunks`` gains its own three counts.
    """
    truth, count = tally["true_sign"], tally["count"]
    rules = {
        "mistakes": tally["sign"],
        "circuit_mistakes": tally["circuit_sign"],
        "majority_mistakes": majority,
    }
    metrics = measured or measure(truth, tally["sign"], count=count)
    for key, answer in rules.items():
        by_chunk = np.bincount(tally["chunk"], count * (answer != truth), minlength=len(chunks))
        metrics[key] = int(by_chunk.sum())
        for line, mistakes in zip(chunks, by_chunk, strict=True):
            line[key] = int(mistakes)
    return metrics | {"majority_sign": majority}


def count_signs(tally: Columns) -> dict[str, int]:
    """The ``predictions`` section, for edges whose true sign nobody knows."""
    sign, count = tally["sign"], tally["count"]
    kinds = {"positive": sign > 0, "negative": sign < 0, "no_sign": sign == 0}
    if (circuit_sign := tally.get("circuit_sign")) is not None:
        kinds |= {"no_circuit_sign": circuit_sign == 0, "against_circuit": sign * circuit_sign < 0}
    return {"edges": int(count.sum())} | {key: int(count[it].sum()) for key, it in kinds.items()}


def expected_mistakes(scores: Columns) -> float:
    """The model's own forecast, from each ``sign`` and its ``p_positive``."""
    wrong = np.where(scores["sign"] > 0, 1 - scores["p_positive"], scores["p_positive"])
    return float((wrong * scores.get("count", 1)).sum())
