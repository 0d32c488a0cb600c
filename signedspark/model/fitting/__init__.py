"""From labels to a model. Start with ``fit.py``."""
