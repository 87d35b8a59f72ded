"""Give memory that is no longer used back to the system."""

import ctypes
import gc
from contextlib import suppress


def release_memory() -> None:
    """Call it between stages: polars and numpy have separate heaps, and cannot use each other's."""
    gc.collect()
    with suppress(AttributeError, OSError, TypeError):  # Only glibc has the call.
        ctypes.CDLL(None).malloc_trim(0)
