"""How kernels are compiled."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _BestEffortCache(FunctionCache):
    """A cache that is full or damaged costs a compilation, and never a run."""

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # Unpickling a truncated file can raise almost anything.
            return self._forget()

    def save_overload(self, *arguments: Any) -> None:
        try:
            super().save_overload(*arguments)
        except Exception:
            self._forget()

    def _forget(self) -> None:
        """The index may now name code that is missing, or is of an earlier source."""
        with contextlib.suppress(OSError):
            Path(self._cache_file._index_path).unlink()


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and cache the code on disk where that works.

    It does not work for a package imported from a wheel or zip on the path, or where no cache
    folder is writable. Numba notices an edit only in the kernel's own file, so after changing a
    kernel that other files call, run ``make clean``.
    """
    return _compile(function)


def in_place(function: Function) -> Function:
    """A kernel that allocates and returns no array, and so can do without reference counts.

    Numba otherwise counts, atomically, every array that a loop hands to an inlined step.
    """
    return _compile(function, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    compiled = numba.njit(nogil=True, **options)(function)
    if Path(function.__code__.co_filename).is_file() and hasattr(compiled, "enable_caching"):
        with contextlib.suppress(RuntimeError, OSError):
            compiled._cache = _BestEffortCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a small step into each kernel that calls it, sparing the cost of passing arrays."""
    return cast(Function, numba.njit(nogil=True, inline="always")(function))
