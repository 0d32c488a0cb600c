"""The two engines behind one protocol. Nothing above this folder knows which of them runs."""

from signedspark.engines.spark.failures import plain_cause
from signedspark.engines.spark.session import stop_started_session

__all__ = ["plain_cause", "stop_started_session"]
