"""A linking set, and how its gold judges pairs.

A set is a folder with two KBs, gold.csv (left,right) and task.json: `left` and `right` (file
names), `types`, `kind`, and `complete` (whether a link between two entities outside the gold is
wrong). Links among the entities of an optional unjudged.txt are not judged.
"""

import json
from functools import cached_property

import numpy as np
import polars as pl

from kgres.compute.arrays import pair_keys, split_keys
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.progress import silent
from kgres.project.linking.tasks import load_task
from kgres.reading.options import ReadOptions
from kgres.scoring.resolve import resolve
from kgres.settings import Settings


class LinkingSet:
    def __init__(self, folder):
        self.folder, self.name = folder, folder.name
        self.about = about = json.loads((folder / "task.json").read_text())
        self.files = folder / about["left"], folder / about["right"]
        self.kind, self.complete = about.get("kind", ""), about["complete"]
        self.types = tuple(about["types"])
        self.gold = pl.read_csv(folder / "gold.csv", infer_schema=False).unique().sort(pl.all())
        unjudged = folder / "unjudged.txt"
        self.unjudged = unjudged.read_text().split() if unjudged.exists() else []
        self.single = []  # Entities that are known to have no match.
        self.seeds = None

    @cached_property
    def task(self):
        options = ReadOptions(side="left"), ReadOptions(side="right")
        settings = Settings(types=self.types)
        return load_task(*self.files, options, settings, self.seeds, silent, [])[0]

    @cached_property
    def base(self):
        return resolve(self.task)

    @cached_property
    def _ids(self):
        """Of the gold's entities, the unjudged and the single ones, each per side."""
        kbs = self.task.left, self.task.right
        gold = [kb.ids(self.gold[side]) for kb, side in zip(kbs, ("left", "right"), strict=True)]
        return gold, *([kb.ids(iris) for kb in kbs] for iris in (self.unjudged, self.single))

    def verdicts(self, keys):
        """SAME, DIFFERENT, or UNSURE where the gold says nothing."""
        (gold, unjudged, single), (left, right) = self._ids, split_keys(keys)
        outside = np.isin(left, unjudged[0]) & np.isin(right, unjudged[1])
        known = np.isin(left, np.r_[gold[0], single[0]]) | np.isin(right, np.r_[gold[1], single[1]])
        judged = known | (self.complete & ~outside)
        return np.where(np.isin(keys, pair_keys(*gold)), SAME, np.where(judged, DIFFERENT, UNSURE))

    def f1(self, keys):
        verdicts = self.verdicts(keys)
        total = (verdicts != UNSURE).sum() + self.gold.height
        return float(2 * (verdicts == SAME).sum() / total) if total else 1.0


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
