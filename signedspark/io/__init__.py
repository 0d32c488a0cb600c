"""Reading input, and writing output folders and query sheets, on any file system."""

import os

Location = str | os.PathLike[str]
"""A local path or a URI."""
