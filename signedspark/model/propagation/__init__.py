"""Node features that are computed by passing messages along the labels, with cross fitting.

Each is a vertex program (``program.py``). ``in_memory.py`` runs them on a graph that one process
holds, and ``partitioned/`` on a graph that is spread over many tasks. Both run them without each
fold's labels, to describe the classifier's examples, and then with all the labels, for the model.
"""
