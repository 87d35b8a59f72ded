"""The command line. Commands import what they need when they run, so `--help` is quick."""

import gc
import os


def main() -> None:
    # The stages run their own threads, and OpenBLAS's would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Libraries make many objects and no garbage as they load. The collector would go through them
    # again and again, and once more at the end, which is a fifth of a small job's time.
    gc.set_threshold(200_000)
    from kgres.cli.app import run

    try:
        run()
    finally:
        gc.freeze()
