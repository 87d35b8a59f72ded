"""Kernels: the inner loops that numba compiles."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# A prefetch is made so many turns ahead, and brings a cache line of so many 4-byte cells.
AHEAD, LINE = 4, 16


def kernel(function: F) -> F:
    """Compile a loop, once per installation. It runs without the GIL."""
    compiled = partial(numba.njit, function, nogil=True, no_cfunc_wrapper=True)
    try:
        return cast(F, compiled(cache=True))
    except RuntimeError:  # no folder is writable, so each process compiles for itself
        return cast(F, compiled())


def _typed(_: Any, array: Any, index: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        cell = builder.gep(data, [context.cast(builder, arguments[1], index, types.intp)])
        number, address = ir.IntType(32), builder.bitcast(cell, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level of the cache, as data.
        builder.call(function, [address, number(0), number(3), number(1)])

    return types.void(array, index), generate


prefetch: Any = intrinsic(_typed)
"""In a kernel, `prefetch(array, index)` asks for memory that a later turn will read.

A loop over rows in no order otherwise mostly waits for it. An index beyond the end is harmless.
"""
