"""Facts about each node that can be worked out from any shares of the edges, and then merged."""

from __future__ import annotations

from typing import Protocol

import pyarrow as pa


class NodeSummary(Protocol):
    """Both steps must take an empty table too, and neither may depend on the order of rows."""

    def shares(self, edges: pa.Table) -> pa.Table:
        """``id`` and columns of numbers, with a bounded number of rows for each node."""

    def total(self, shares: pa.Table) -> pa.Table:
        """From all the shares of some nodes, a row for each that starts with its ``id``."""
