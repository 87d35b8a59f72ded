"""A linking set, and how its gold judges pairs.

A set is a folder with two KBs, gold.csv (left,right) and task.json: `left` and `right` (file
names), `types`, and `complete` (whether a link between two entities outside the gold is wrong).
Links among the entities of an optional unjudged.txt are not judged.
"""

import json
from functools import cached_property

import numpy as np
import polars as pl

from kgres.arrays import pair_keys, split_keys
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.kb.load import load_kb
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from kgres.settings import Settings

# The sets on which fewer than 100 questions are enough.
BUDGETS = {"iimb": 20, "restaurants": 20, "doremus": 60, "dblp-acm": 60}


class LinkingSet:
    def __init__(self, folder):
        self.folder, self.name = folder, folder.name
        about = json.loads((folder / "task.json").read_text())
        self.files = folder / about["left"], folder / about["right"]
        self.types, self.complete = tuple(about["types"]), about["complete"]
        self.budget = next((n for name, n in BUDGETS.items() if name in self.name), 100)
        self.gold = pl.read_csv(folder / "gold.csv").unique()
        unjudged = folder / "unjudged.txt"
        self.unjudged = unjudged.read_text().split() if unjudged.exists() else []

    @cached_property
    def task(self):
        return Task(*map(load_kb, self.files), Settings(types=self.types))

    @cached_property
    def base(self):
        return resolve(self.task)

    @cached_property
    def _gold_ids(self):
        kbs = self.task.left, self.task.right
        ids = [kb.ids(self.gold[side]) for kb, side in zip(kbs, ("left", "right"), strict=True)]
        return ids, [kb.ids(self.unjudged) for kb in kbs]

    def verdicts(self, keys):
        """SAME, DIFFERENT, or UNSURE where the gold says nothing."""
        (gold, unjudged), (left, right) = self._gold_ids, split_keys(keys)
        outside = np.isin(left, unjudged[0]) & np.isin(right, unjudged[1])
        judged = np.isin(left, gold[0]) | np.isin(right, gold[1]) | (self.complete & ~outside)
        return np.where(np.isin(keys, pair_keys(*gold)), SAME, np.where(judged, DIFFERENT, UNSURE))

    def recall(self, keys):
        return (self.verdicts(keys) == SAME).sum() / self.gold.height

    def precision(self, keys):
        verdicts = self.verdicts(keys)
        return (verdicts == SAME).sum() / max((verdicts != UNSURE).sum(), 1)

    def f1(self, keys):
        verdicts = self.verdicts(keys)
        return 2 * (verdicts == SAME).sum() / ((verdicts != UNSURE).sum() + self.gold.height)


def links(resolution):
    return resolution.pairs.keys[resolution.linked]


def sets_in(data, names=()):
    folders = sorted(task.parent for task in data.glob("*/task.json"))
    return (LinkingSet(folder) for folder in folders if not names or folder.name in names)


def table(header, rows):
    """As Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([f"{c:.3f}" if isinstance(c, float) else str(c) for c in line] for line in lines)
    return "\n".join("| " + " | ".join(line) + " |" for line in cells) + "\n"
