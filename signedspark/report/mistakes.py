"""Mistakes and predicted signs, in all and by chunk, from a tally of the predictions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from signedspark.report.metrics import Array, measure

Columns = Mapping[str, Array]


def count_mistakes(
    tally: Columns, scores: Columns | None, majority: int, chunks: list[dict[str, Any]]
) -> dict[str, Any]:
    """The ``metrics`` section. Each line of ``chunks`` gains its own three counts."""
    truth, count = tally["true_sign"], tally["count"]
    rules = {
        "mistakes": tally["sign"],
        "circuit_mistakes": tally["circuit_sign"],
        "majority_mistakes": majority,
    }
    metrics = measure(**scores) if scores else measure(truth, tally["sign"], count=count)
    for key, answer in rules.items():
        by_chunk = np.bincount(tally["chunk"], count * (answer != truth), minlength=len(chunks))
        metrics[key] = int(by_chunk.sum())
        for line, mistakes in zip(chunks, by_chunk, strict=True):
            line[key] = int(mistakes)
    return metrics | {"majority_sign": majority}


def count_signs(tally: Columns) -> dict[str, int]:
    """The ``predictions`` section, for edges whose true sign nobody knows."""
    sign, circuit_sign, count = tally["sign"], tally["circuit_sign"], tally["count"]
    return {
        "edges": int(count.sum()),
        "positive": int(count[sign > 0].sum()),
        "negative": int(count[sign < 0].sum()),
        "no_sign": int(count[sign == 0].sum()),
        "no_circuit_sign": int(count[circuit_sign == 0].sum()),
        "against_circuit": int(count[sign * circuit_sign < 0].sum()),
    }
