"""What the stored formats fix. These lists are frozen: new features go elsewhere.

A stored model names the columns that it reads, and finds them by name. So a release may add
features, or columns to a feature, without changing the scores of any stored model.
"""

from __future__ import annotations

IMPLICIT_FEATURES = ("reputation", "sides", "direction", "embedding")
"""Every model of formats 1 to 3 has these, and ``model.json`` does not list them."""

_KINDS = ("given_positive", "given_negative", "received_positive", "received_negative")
_OF_AN_END = (
    *("generosity", "standing", "given_rate", "received_rate", *_KINDS),
    *(f"{kind}_{trait}" for kind in _KINDS for trait in ("generosity", "standing", "activity")),
    "side_evidence",
)
_OF_A_MATRIX = ("first", "leading", "all", "leading_cosine", "cosine", "giver", "receiver")

LEADING_COLUMNS = (
    *(f"{end}_{name}" for end in ("giver", "receiver") for name in _OF_AN_END),
    *("reputation", "same_side", "side_product"),
    *("reverse_positive", "reverse_negative", "undirected"),
    *(f"{matrix}_{name}" for matrix in ("factions", "friends") for name in _OF_A_MATRIX),
)
"""The columns of those features, in the order in which a classifier reads them before any other."""
