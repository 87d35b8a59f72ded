"""`python -m kgres` is the `kgres` command."""

from kgres.cli import main

main()
