"""What the classifier sees of a pair. Each feature is one file, and one line of ``registry.py``."""
