"""From a matrix of features to probabilities: boosted trees beside a small neural network."""
