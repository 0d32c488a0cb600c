"""The two engines: ``local/`` runs in this process, and ``spark/`` on a cluster.

They move tables and run tasks, and know nothing of the learned model. Start with ``protocol.py``.
Nothing outside this folder knows which of them runs.
"""

from signedspark.engines.spark.failures import plain_cause
from signedspark.engines.spark.session import stop_started_session

__all__ = ["plain_cause", "stop_started_session"]
