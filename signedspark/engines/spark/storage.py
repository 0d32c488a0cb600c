"""One location as Spark and as Python each name it, and a scratch folder that both can reach."""

from __future__ import annotations

import atexit
import re
import tempfile
import time
import uuid
import warnings
from functools import cached_property
from pathlib import Path

import pyarrow as pa
from pyarrow import fs

from signedspark.errors import InputError

_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]+:/")


def spark_path(location: str) -> str:
    """The name that Spark knows a location by. A bare path would mean HDFS on many clusters."""
    if location.startswith("file:"):
        location = filesystem(location)[1]
    if _URI.match(location) or location.startswith("/Volumes/"):
        return location
    if location.startswith("/dbfs/"):
        return "dbfs:" + location.removeprefix("/dbfs")
    return "file:" + Path(location).absolute().as_posix()


def spark_pattern(location: str) -> str:
    r"""The same for Spark's readers, which take every path as a glob.

    >>> print(spark_pattern("/runs/[1]"))
    file:/runs/\[1\]
    """
    return re.sub(r"([\\*?\[\]{}])", r"\\\1", spark_path(location))


def filesystem(location: str) -> tuple[fs.FileSystem, str]:
    """The Arrow file system that holds a location, and the path within it."""
    if not _URI.match(location):
        return fs.LocalFileSystem(), Path(location).absolute().as_posix()
    try:
        return fs.FileSystem.from_uri(re.sub(r"^s3[an]:", "s3:", location))
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{location} cannot be reached from Python ({error}); name a mounted path, such as "
            "a volume under /Volumes"
        ) from None


class Scratch:
    """A folder of our own under ``parent``, made on first use and removed at exit at the latest."""

    def __init__(self, parent: str | None) -> None:
        self._parent = parent or tempfile.gettempdir()

    @cached_property
    def location(self) -> str:
        location = f"{self._parent.rstrip('/')}/signedspark-scratch-{uuid.uuid4().hex[:12]}"
        files, folder = filesystem(location)
        try:
            files.create_dir(folder)
        except OSError as error:
            raise InputError(f"cannot keep scratch data in {self._parent}: {error}") from None
        atexit.register(self.remove)
        return location if _URI.match(location) else folder

    def remove(self) -> None:
        if (location := self.__dict__.pop("location", None)) is not None:
            atexit.unregister(self.remove)
            files, folder = filesystem(location)
            for patience in (1, 5, 0):
                try:
                    files.delete_dir(folder)
                except OSError:
                    # After a failure, tasks that Spark is still stopping may be writing there.
                    time.sleep(patience if files.get_file_info(folder).type else 0)
                else:
                    return
            if files.get_file_info(folder).type:
                warnings.warn(f"could not remove the scratch folder {location}", stacklevel=2)
