"""Kernels: the inner loops that numba compiles."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# A prefetch is made so many turns ahead, and brings a cache line of so many 4-byte cells.
AHEAD, LINE = 4, 16


class _Cache(FunctionCache):  # type: ignore[misc]
    """Loads a compiled kernel without first setting up the compiler, as numba's own cache does.

    That takes a fifth of a second and 25 MB. A kernel that has to be compiled still sets it up.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: F) -> F:
    """Compile a loop, once per installation. It runs without the GIL."""
    compiled: Any = numba.njit(function, nogil=True, no_cfunc_wrapper=True)
    with suppress(RuntimeError):  # No folder is writable, so each process compiles for itself.
        compiled._cache = _Cache(function)  # noqa: SLF001 (Numba has no public way.)
    return cast(F, compiled)


def _prefetch(_: Any, array: Any, index: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        cell = builder.gep(data, [context.cast(builder, arguments[1], index, types.intp)])
        number, address = ir.IntType(32), builder.bitcast(cell, cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # For reading, into every level of the cache, as data.
        builder.call(function, [address, number(0), number(3), number(1)])

    return types.void(array, index), generate


prefetch: Any = intrinsic(_prefetch)
"""In a kernel, `prefetch(array, index)` asks for memory that a later turn will read.

A loop over rows in no order otherwise mostly waits for it. An index beyond the end is harmless.
"""


def _count_bits(_: Any, word: Any) -> tuple[Any, Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.uint64), generate


count_bits: Any = intrinsic(_count_bits)
"""In a kernel, `count_bits(word)` gives the number of 1 bits in a word of 64."""
