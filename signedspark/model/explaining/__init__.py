"""Why a pair has its score: a contribution from each group of features, and reasons in words.

Start with ``explanation.py``.
"""
