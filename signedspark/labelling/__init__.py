"""Getting labels: matching answers to a graph, and asking for them in rounds with an audit.

Start with ``active_learner.py``.
"""
