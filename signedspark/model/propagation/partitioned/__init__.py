"""The fit on a graph that no task holds whole.

Each label lies in one *block*, and each node has one *home*. In a round, homes show their nodes'
rows to the blocks that have labels of them, blocks return sums, and homes update their nodes.
"""
