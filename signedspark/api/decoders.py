"""What ``predict`` and ``evaluate`` share: from decoded chunks to the table of predictions."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from signedspark.api.run import Run
from signedspark.engines.protocol import Table
from signedspark.errors import InputError, check_choice, check_count
from signedspark.progress import stage
from signedspark.scoring.settings import THRESHOLDS

DECODERS = ("pooled", "circuit")


@dataclass(frozen=True)
class Decoder:
    """Which rule gives ``sign``. The circuit rule's answer is kept beside it either way."""

    name: str
    threshold: str
    max_driver_labels: int

    def __post_init__(self) -> None:
        check_choice("--decoder", self.name, DECODERS)
        check_choice("--threshold", self.threshold, THRESHOLDS)
        check_count("--max-driver-labels", self.max_driver_labels, least=0)
        if self.name == "circuit" and self.threshold != "half":
            raise InputError("--threshold needs probabilities, which only --decoder pooled gives")

    def predict(
        self,
        run: Run,
        decoded: Table,
        labels: int,
        outside: Table | None = None,
        also: tuple[str, ...] = (),
    ) -> tuple[Table, dict[str, Any]]:
        """A row for each unlabelled edge, with the columns ``also`` kept, and report sections."""
        if self.name == "circuit":
            columns = ["src", "dst", "sign", "circuit_sign", *also, "chunk"]
            return run.engine.by_circuits(decoded).select(columns), {"decoder": self.name}
        with stage("Fitting the pooled model"):
            pooled = run.engine.by_pooling(
                decoded,
                outside,
                labels=labels,
                seed=run.seed,
                threshold=self.threshold,
                max_driver_labels=self.max_driver_labels,
            )
        run.warn(*pooled.warnings)
        columns = ["src", "dst", "sign", "p_positive", "circuit_sign", *also, "chunk"]
        return pooled.table.select(columns), {"decoder": self.name, "model": pooled.report}
