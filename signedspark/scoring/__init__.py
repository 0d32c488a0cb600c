"""The pooled model: signals for each node, and a combiner that turns two nodes' into a chance."""
