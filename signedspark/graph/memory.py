"""Hints to the memory system. Graph kernels jump about, and mostly wait for memory."""

from __future__ import annotations

import sys
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from signedspark.graph.jit import kernel

AHEAD = 8
"""How many steps ahead a loop asks for the memory that it will need."""

_ON_LINUX = sys.platform == "linux"
_HUGE_PAGE = 1 << 21
_MADV_HUGEPAGE = 14
_madvise: Any = numba.types.ExternalFunction(
    "madvise", numba.intc(numba.intp, numba.intp, numba.intc)
)


@kernel
def indices(length: int) -> NDArray[np.int32]:
    """An empty int32 array on huge pages, which NumPy asks Linux for and Numba does not."""
    array = np.empty(length, np.int32)
    if _ON_LINUX:  # a constant, so elsewhere the call is not compiled
        address = np.intp(array.ctypes.data)
        skipped = -address % _HUGE_PAGE
        if array.nbytes >= skipped + _HUGE_PAGE:
            _madvise(address + skipped, array.nbytes - skipped, _MADV_HUGEPAGE)
    return array


@kernel
def filled(length: int, value: int) -> NDArray[np.int32]:
    """:func:`indices`, all set to ``value``."""
    array = indices(length)
    for index in range(length):
        array[index] = value
    return array


def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        offset = context.cast(builder, arguments[1], signature.args[1], numba.intp)
        address = builder.bitcast(builder.gep(data, [offset]), cgutils.voidptr_t)
        flags = [cgutils.int32_t(value) for value in (0, 3, 1)]  # read, keep, data
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], hint),
            [address, *flags],
        )
        return context.get_dummy_value()

    return numba.void(array, index), generate


prefetch: Any = intrinsic(_prefetch)
"""``prefetch(array, index)`` starts loading an element. An index out of range does no harm."""
