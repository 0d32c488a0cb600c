"""The paper's bounds on the test error of a batch learner."""

from signedspark.algorithms.batch.risk import (
    description_length,
    error_interval,
    index_bound,
    most_test_mistakes,
    risk_bound,
)

__all__ = [
    "description_length",
    "error_interval",
    "index_bound",
    "most_test_mistakes",
    "risk_bound",
]
