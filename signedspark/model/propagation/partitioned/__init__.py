"""Run vertex programs with cross fitting, on a graph that no task holds whole.

The scheme is GraphX's. Each label lies in one *edge partition*, and each node's state in one
*vertex partition*, whose *routing table* says which edge partitions need which of its nodes. In a
round, vertex partitions send their values to the edge partitions, get sums back, and apply them.
Start with ``driver.py``.
"""
