"""The correlation clustering indices: Delta over all partitions, Delta_2 over two clusters.

Functions here take a simple graph and a sign of +1 or -1 for each edge. ``two_sided`` chooses
Delta_2. A partition is an array that holds each node's cluster.
"""
