"""Arrays on a task's local disk, for what a :class:`signedspark.graph.store.Store` spills."""

from __future__ import annotations

import contextlib
import errno
import math
import os
import random
import tempfile
import weakref
from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from signedspark.errors import InputError
from signedspark.graph.arrays import Array


class SpilledArray:
    """Rows in an unnamed temporary file, which is deleted when the array or its process ends.

    It is read and written by copying. Pages of a mapped file would count as the task's memory.
    """

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.shape, self.dtype = shape, np.dtype(dtype)
        self._row_bytes = self.dtype.itemsize * math.prod(shape[1:])
        self._folder = local_folder()
        with self._explained():
            self._file = tempfile.TemporaryFile(buffering=0, dir=self._folder)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, span: slice) -> Array:
        first, last, _ = span.indices(len(self))
        rows = np.empty((last - first, *self.shape[1:]), self.dtype)
        self._file.seek(first * self._row_bytes)
        left = rows.reshape(-1).view(np.uint8)
        while len(left):
            if not (count := self._file.readinto(left.data)):
                raise EOFError(f"rows {first} to {last} of a spilled array were never written")
            left = left[count:]
        return rows

    def __setitem__(self, span: slice, rows: Array) -> None:
        left = np.ascontiguousarray(rows, self.dtype).reshape(-1).view(np.uint8)
        with self._explained():
            self._file.seek(span.start * self._row_bytes)
            while len(left):
                left = left[self._file.write(left.data) :]
        self.shape = (max(len(self), span.stop), *self.shape[1:])

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT)
            trouble = "is full" if full else f"cannot be written ({error.strerror})"
            raise InputError(
                f"a task keeps its chunk's edges in {self._folder}, and that local disk {trouble}; "
                "free some space, move spark.local.dir to a larger disk, or raise --task-memory"
            ) from None


def local_folder() -> str:
    """One of the local directories that Spark names to its workers; else the temporary one."""
    named = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")
    usable = [folder for folder in named if os.access(folder, os.W_OK | os.X_OK)]
    return random.SystemRandom().choice(usable) if usable else tempfile.gettempdir()
