"""Write generated linking cases to OUT/<theme>-<seed>/."""

import argparse
from pathlib import Path

from datasets.cases import THEMES, write_case


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m datasets.cases", description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT")
    parser.add_argument("--draws", type=int, default=1, help="seeds of each theme, from 0")
    given = parser.parse_args()
    if given.draws < 1:
        parser.error(f"{given.draws} draws are too few. Ask for 1 or more.")
    try:
        for name in THEMES:
            for seed in range(given.draws):
                write_case(name, given.out / f"{name}-{seed}", seed)
    except OSError as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
