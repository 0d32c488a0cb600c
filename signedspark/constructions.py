"""The labellings and adversaries behind the paper's lower bounds, to run against any learner."""

from signedspark.algorithms.constructions.adversaries import Game, clique_adversary, tree_adversary
from signedspark.algorithms.constructions.cliques import clique, clique_labelling
from signedspark.algorithms.constructions.random_pool import (
    Trial,
    active_adversary,
    random_labelling,
)
from signedspark.algorithms.online.halving import Halving, WeightedMajority
from signedspark.algorithms.online.streaming import Streaming
from signedspark.graph.arrays import Graph

__all__ = [
    "Game",
    "Graph",
    "Halving",
    "Streaming",
    "Trial",
    "WeightedMajority",
    "active_adversary",
    "clique",
    "clique_adversary",
    "clique_labelling",
    "random_labelling",
    "tree_adversary",
]
