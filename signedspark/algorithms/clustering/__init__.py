"""The correlation clustering indices: Delta over all partitions, Delta_2 over two clusters.

Functions here take a simple graph and a signed ``weight`` for each edge, whose size is the cost
of violating it. A ``sign`` of +1 or -1 is such a weight. ``two_sided`` chooses Delta_2. A
partition is an array that holds each node's cluster. Below ``solver.py`` every weight, cost and
bound is a whole number of the units of ``units.py``.
"""
