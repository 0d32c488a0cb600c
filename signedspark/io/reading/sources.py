"""Recognise the type of an input without importing pandas, Spark or NetworkX."""

from __future__ import annotations

import contextlib
from typing import NamedTuple

from signedspark.errors import InputError
from signedspark.io.files import Folder
from signedspark.io.locations import is_location, is_object_store
from signedspark.io.reading.edges import local_size
from signedspark.io.reading.listing import list_files
from signedspark.io.reading.options import Request


class Source(NamedTuple):
    """A location, a table or a graph, with its own reading options."""

    data: object
    request: Request


def as_sources(given: object) -> list[object]:
    """No source, one or several, as a list."""
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def is_from(data: object, *libraries: str) -> bool:
    """Whether an object's class, or a base of it, is from one of these."""
    return any(kind.__module__.partition(".")[0] in libraries for kind in type(data).__mro__)


def is_at_hand(data: object) -> bool:
    """Whether this process can read it alone: not so a DataFrame, a catalog table or a URI."""
    if is_location(data):
        return local_size(data) is not None
    return not is_from(data, "pyspark", "graphframes")


def size_in_store(data: object) -> int | None:
    """The bytes of a source in an object store, if this process can list it."""
    if is_location(data) and is_object_store(data):
        with contextlib.suppress(InputError):
            return sum(file.size for file in list_files(data).files)
        with contextlib.suppress(InputError, OSError):  # a plan, a model, Delta, or nothing at all
            return sum(Folder(data).sizes().values())
    return None


def has_direction(data: object) -> bool:
    """An undirected NetworkX graph lists its edges in no meaningful direction."""
    is_directed = getattr(type(data), "is_directed", None)
    return is_directed is None or is_directed(data)
