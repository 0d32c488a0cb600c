"""How messages move between Spark's tasks. Start with ``sending.py``."""
