"""The command line. Commands import what they need when they run, so `--help` is quick."""

import os


def main() -> None:
    # The stages run their own threads, and OpenBLAS's would only compete with them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from kgres.cli.app import run

    run()
