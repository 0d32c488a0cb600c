"""The learned model: features of a pair of nodes, and a classifier that reads them.

To follow a fit, read ``fitting/fit.py``, then ``fitting/cross_fitting.py``, ``features/feature.py``
and ``fitting/training.py``. The result is a ``model.Model``, which ``stored.py`` saves.

Throughout, a *label* is an edge whose sign is known. Its *giver* is the node that gave the sign,
and its *receiver* the other. The default model is called *pooled* because it learns from all the
labels at once, where the paper's circuit rule reads one cycle for each edge.
"""
