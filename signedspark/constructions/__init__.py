"""The labellings and adversaries behind the paper's lower bounds, to run against any learner."""

from signedspark.constructions.adversaries import Game, clique_adversary, tree_adversary
from signedspark.constructions.cliques import clique, clique_labelling
from signedspark.constructions.random_pool import Trial, active_adversary, random_labelling
from signedspark.graph.arrays import Graph
from signedspark.sequential.halving import Halving, WeightedMajority
from signedspark.sequential.streaming import Streaming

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
