"""Score the links between related tables, with no option and no question.

    python -m benchmarks.related DATA

A set is a folder of DATA with `left/`, `right/` and the gold, `rows.csv`, whose columns are
`left_table`, `left_row`, `right_table` and `right_row`. A link is judged if the gold has one of
its rows.
"""

import argparse
from pathlib import Path

import polars as pl

import kgres

LEFT, RIGHT = ["left_table", "left_row"], ["right_table", "right_row"]


def score(folder: Path) -> str:
    gold = pl.read_csv(folder / "rows.csv")
    links = kgres.link_table(folder / "left", folder / "right")
    judged = pl.concat(links.join(gold, side, "semi") for side in (LEFT, RIGHT)).unique()
    right = judged.join(gold, LEFT + RIGHT, "semi").height
    f1 = 2 * right / (judged.height + gold.height)
    unjudged = links.height - judged.height
    return (
        f"| {folder.name} | {gold.height:,} | {f1:.3f} | {judged.height - right:,} | {unjudged:,} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    print("| set | gold | F1 | wrong | not judged |\n|---|---|---|---|---|")
    for path in sorted(parser.parse_args().data.glob("*/rows.csv")):
        print(score(path.parent), flush=True)
