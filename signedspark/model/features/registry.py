"""Every feature. To add one, write its file and list it here. Stored models are unaffected."""

from __future__ import annotations

from signedspark.model.features.attributes import Attribute
from signedspark.model.features.direction import Direction
from signedspark.model.features.embedding import Embedding
from signedspark.model.features.factors import Factors
from signedspark.model.features.feature import Feature, TrainingData
from signedspark.model.features.history import History
from signedspark.model.features.nearby import Nearby
from signedspark.model.features.reputation import Reputation
from signedspark.model.features.shape import Shape
from signedspark.model.features.sides import Sides
from signedspark.model.features.triangles import Triangles

FEATURES: list[type[Feature]] = [
    Reputation,
    Sides,
    Direction,
    Embedding,
    Shape,
    Nearby,
    Triangles,
    Factors,
    History,
    Attribute,
]


def features_for(data: TrainingData) -> list[Feature]:
    """Those that apply to a fit, in the order of their columns."""
    return [feature for kind in FEATURES for feature in kind.for_fit(data)]
