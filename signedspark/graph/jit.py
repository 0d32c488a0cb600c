"""How kernels are compiled.

Every first run waits for the compiler. So let NumPy allocate, and leave a kernel only its loops:
each NumPy function in one is compiled too, and assigning an array to a slice alone takes seconds.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

from signedspark.graph.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and keep the code on disk where that works."""
    return _compile(function)


def in_place(function: Function) -> Function:
    """A kernel that allocates and returns no array, and so can do without reference counts.

    Numba otherwise counts, atomically, every array that a loop hands to an inlined step.
    """
    return _compile(function, _nrt=False)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    if hasattr(compiled, "enable_caching"):  # not under NUMBA_DISABLE_JIT
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """A step that allocates nothing. It is translated once, and LLVM inlines it at every call."""
    return register_jitable(_nrt=False, forceinline=True, no_cfunc_wrapper=True)(function)


def inline(function: Function) -> Function:
    """A step that Numba translates anew at every call, which is quicker if there are few."""
    return cast(Function, numba.njit(nogil=True, inline="always")(function))
