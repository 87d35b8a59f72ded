"""The command line. Commands import what they need when they run, so `--help` is quick."""

import ctypes
import gc
import os
from contextlib import suppress

_M_ARENA_MAX = -8  # from glibc's malloc.h


def main() -> None:
    # The stages run their own threads, and OpenBLAS's would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Libraries make many objects and no garbage as they load. The collector would go through them
    # again and again, and once more at the end, which is a fifth of a small job's time.
    gc.set_threshold(1_000_000)
    # With one heap, a thread can use the memory that another has freed.
    with suppress(AttributeError, OSError, TypeError):  # Only glibc has the call.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    from kgres.cli.app import run

    try:
        run()
    finally:
        gc.freeze()
