"""The release number, and the number of the stored formats."""

import functools
import hashlib
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable

__version__ = "0.1.0"

FORMAT_VERSION = 3
"""Written to every ``report.json``. Folders with a higher number are refused."""


@functools.cache
def source_digest() -> str:
    """A digest of the package's code. Files' times will not do: an image rounds them."""
    digest = hashlib.sha256()
    for module in _modules(resources.files("signedspark")):
        digest.update(module.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _modules(folder: Traversable) -> Iterator[Traversable]:
    for entry in sorted(folder.iterdir(), key=lambda it: it.name):
        if entry.name.endswith(".py") and entry.is_file():
            yield entry
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _modules(entry)
