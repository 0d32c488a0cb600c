"""The release number, and the number of the stored formats."""

__version__ = "0.1.0"

FORMAT_VERSION = 3
"""Written to every ``report.json``. Folders with a higher number are refused."""
