"""Kernels: the inner loops that numba compiles."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a loop, once per installation. It runs without the GIL."""
    try:
        return cast(F, numba.njit(function, nogil=True, cache=True))
    except RuntimeError:  # No folder is writable, so each process compiles for itself.
        return cast(F, numba.njit(function, nogil=True))


@kernel
def count_bits(word: Any) -> Any:
    """The number of 1 bits in a word of 64. The compiler makes one instruction of this."""
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count
