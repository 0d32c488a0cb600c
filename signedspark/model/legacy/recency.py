"""Recency, which format 2's models for the future have in place of a history."""

from __future__ import annotations

from dataclasses import dataclass

from signedspark.model.features.feature import Group, NodeVector


@dataclass(frozen=True)
class Recency(NodeVector):
    """Each node's decayed counts as of the fit, already made into 16-bit features."""

    name, group = "recency", Group("recency", "recent ratings")
    entries = (
        *(
            f"recent_{scale}_{role}_{figure}"
            for figure in ("positive", "negative", "rate")
            for scale in range(3)
            for role in ("given", "received")
        ),
        *("first_label", "last_label"),
    )
