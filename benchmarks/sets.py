"""Benchmark sets, and how their gold judges pairs.

A linking set is a folder with two KBs, gold.csv (left,right) and task.json: `left` and `right`
(file names), `types`, `kind`, and `complete` (whether a link between two entities outside the gold
is wrong). Links among the entities of an optional unjudged.txt are not judged.

A set of duplicates has tables source*.csv.gz with ids in `tid`, and clusters.csv (tid,cluster).
"""

import json
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from kgres.compute.arrays import pair_keys, split_keys
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.kb.rows import own_ids
from kgres.kb.sources import source_numbers
from kgres.progress import silent
from kgres.project.linking.tasks import load_task, sided
from kgres.reading.load import load_sources
from kgres.reading.options import ReadOptions
from kgres.scoring.resolve import resolve
from kgres.scoring.task import Task
from kgres.settings import Settings

# Sets belong to one family if their names start with the same word, or with these.
RELATED = {"dirty": "dblp", "walmart": "amazon", "multifarm": "conference"}


@dataclass(eq=False)
class Run:
    """A task with its gold. Entities are given by their ids, per side."""

    name: str
    family: str
    kind: str
    task: Task
    gold: tuple
    """The two ends of each match; -1 where a KB lacks the entity."""
    known: tuple
    """Per entity: whether the gold has all its matches."""
    complete: bool

    @cached_property
    def base(self):
        return resolve(self.task)

    @property
    def matches(self):
        return len(self.gold[0])

    def verdicts(self, keys):
        """SAME, DIFFERENT, or UNSURE where the gold says nothing."""
        left, right = split_keys(keys)
        judged = self.known[0][left] | self.known[1][right]
        same = np.isin(keys, pair_keys(*self.gold))
        return np.where(same, SAME, np.where(judged, DIFFERENT, UNSURE))

    def f1(self, keys):
        verdicts = self.verdicts(keys)
        total = (verdicts != UNSURE).sum() + self.matches
        return float(2 * (verdicts == SAME).sum() / total) if total else 1.0


class LinkingSet:
    def __init__(self, folder):
        self.folder, self.name = folder, folder.name
        self.about = about = json.loads((folder / "task.json").read_text())
        self.files = folder / about["left"], folder / about["right"]
        self.kind, self.complete = about.get("kind", ""), about["complete"]
        self.types = tuple(about["types"])
        self.gold = pl.read_csv(folder / "gold.csv", infer_schema=False).unique().sort(pl.all())

    def load(self):
        settings = Settings(types=self.types)
        task = load_task(*self.files, sided(None, None), settings, None, silent, [])[0]
        listed = self.folder / "unjudged.txt"
        unjudged, gold, known = listed.read_text().split() if listed.exists() else [], [], []
        for kb, side in ((task.left, "left"), (task.right, "right")):
            gold.append(kb.ids(self.gold[side]))
            outside = kb.entities["iri"].is_in(unjudged).to_numpy()
            known.append(np.isin(np.arange(len(kb)), gold[-1]) | (self.complete & ~outside))
        family = (
            self.about.get("family", self.name) if self.kind == "case" else family_of(self.name)
        )
        return Run(self.name, family, self.kind, task, tuple(gold), tuple(known), self.complete)


class DuplicatesSet:
    def __init__(self, folder):
        self.folder, self.name = folder, folder.name
        self.files = sorted(folder.glob("source*.csv.gz"))
        self.options = ReadOptions(id_columns=("tid",))

    def load(self):
        """The KB of all sources; and per entity its source, and its cluster or -1."""
        kb = load_sources(self.files, self.options)
        gold = pl.read_csv(self.folder / "clusters.csv", infer_schema=False)
        numbers = gold["cluster"].rank("dense")
        cluster = own_ids(kb, np.arange(len(kb))).replace_strict(gold["tid"], numbers, default=-1)
        return kb, source_numbers(kb), cluster.to_numpy().astype(int)


def family_of(name):
    first = name.split("-")[0]
    return RELATED.get(first, first)


def links(resolution):
    return resolution.pairs.keys[resolution.linked]


def sets_in(data, names=()):
    folders = sorted(task.parent for task in data.glob("*/task.json"))
    return (LinkingSet(folder) for folder in folders if not names or folder.name in names)


def duplicates_in(data):
    return (DuplicatesSet(gold.parent) for gold in sorted(data.glob("*/clusters.csv")))


def table(header, rows):
    """As Markdown."""
    lines = [header, ["---"] * len(header), *rows]
    cells = ([f"{c:.3f}" if isinstance(c, float) else str(c) for c in line] for line in lines)
    return "\n".join("| " + " | ".join(line) + " |" for line in cells) + "\n"
