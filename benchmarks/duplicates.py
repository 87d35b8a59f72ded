"""Tasks that seek the duplicates within one table, for the fit and its figures.

They are drawn from the sets of duplicates, and from linking sets with both sides put in one table.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from benchmarks.sets import family_of
from benchmarks.variants import SHARES, random_of, shrunk, with_fewer_columns
from kgres.clusters.pool import resolve_pool
from kgres.compute.arrays import components, split_keys
from kgres.crowd.truth import DIFFERENT, SAME, UNSURE
from kgres.ergraph.alignment import align_attributes
from kgres.ergraph.describe import describe
from kgres.kb.auxiliary import described
from kgres.kb.sources import named_by_source, part_of
from kgres.kb.vocabulary import local_name
from kgres.reading.build import sorted_table
from kgres.scoring.task import Task

SIZES = (6, 12, 30, 100, 300, 1_000, 1_000, 2_500)
SORTED_SHARE = 0.6
PAGES = (4, 8, 15, 30, 30)


@dataclass(eq=False)
class DuplicatesRun:
    """A task with its gold."""

    name: str
    family: str
    kind: str
    task: Task
    cluster: np.ndarray
    """Per entity: its true cluster, or -1 where the gold says nothing."""
    complete: bool = True

    @cached_property
    def base(self):
        return resolve_pool(self.task)

    @property
    def matches(self):
        sizes = np.bincount(self.cluster[self.cluster >= 0])
        return int((sizes * (sizes - 1) // 2).sum())

    def verdicts(self, keys):
        one, other = (self.cluster[entity] for entity in split_keys(keys))
        return np.where(np.minimum(one, other) < 0, UNSURE, np.where(one == other, SAME, DIFFERENT))

    def f1(self, keys):
        verdicts = self.verdicts(keys)
        total = (verdicts != UNSURE).sum() + self.matches
        return float(2 * (verdicts == SAME).sum() / total) if total else 1.0


def of_set(source):
    """A set of duplicates as it stands, with its sources."""
    kb, _, cluster = source.load()
    return DuplicatesRun(source.name, family_of(source.name), "duplicates", Task(kb, kb), cluster)


def in_one_table(run):
    """Both sides of a linking run, in the left one's columns where the gold aligns them."""
    kbs, present = (run.task.left, run.task.right), np.minimum(*run.gold) >= 0
    ends = run.gold[0][present], run.gold[1][present] + len(kbs[0])
    aligned = {m.right.path[0]: m.left.path[0] for m in align_attributes(describe(*kbs), *ends, {})}
    titles = [
        [local_name(renamed.get(iri, iri)) for iri in kb.predicates]
        for kb, renamed in zip(kbs, ({}, aligned), strict=True)
    ]
    names, tables, naming = sorted({*titles[0], *titles[1]}), [], {}
    for side, kb in enumerate(kbs):
        number = np.array([names.index(title) for title in titles[side]], np.int32)
        naming |= dict.fromkeys(number[list(kb.name_predicates)].tolist())
        tables.append(
            kb.attributes.with_columns(
                pl.col("entity") + side * len(kbs[0]), predicate=number[kb.attributes["predicate"]]
            )
        )
    entities = pl.concat(kb.entities for kb in kbs)
    kb = replace(
        kbs[0],
        entities=entities.with_columns(iri="urn:" + pl.int_range(pl.len()).cast(str).str.zfill(8)),
        predicates=tuple(f"https://example.org/{name}" for name in names),
        attributes=sorted_table(**pl.concat(tables).to_dict()),
        name_predicates=tuple(naming),
        tables=(),
        **{part: getattr(kbs[0], part).clear() for part in ("relationships", "types", "same_as")},
    )
    cluster = components(len(kb), *ends)
    judged = np.concatenate(run.known) & np.concatenate(run.task.wanted) & described(kb)
    kb, ids = part_of(kb, judged)
    return DuplicatesRun(run.name, run.family, "one table", Task(kb, kb), cluster[ids])


def drawn_from_links(run, number):
    random = random_of(f"{run.name} in one/{number}")
    run = shrunk(run, max(SIZES) / (len(run.task.left) + len(run.task.right)), random)
    return _drawn(in_one_table(run), number, random)


def drawn_from_duplicates(run, number):
    random = random_of(f"{run.name} in one/{number}")
    kb = replace(named_by_source(run.task.left), sources=pl.DataFrame())
    return _drawn(replace(run, task=Task(kb, kb)), number, random)


def page_of(run):
    """A few neighbouring rows of the sorted list, as people try first: perhaps all one series."""
    kb, random = run.task.left, random_of(f"page of {run.name}")
    size = random.choice(PAGES)
    place = kb.entities["name"].rank("ordinal").to_numpy() - 1.0
    place -= random.integers(max(len(kb) - size, 1))
    return replace(_only(run, kb, (place >= 0) & (place < size)), name=f"page of {run.name}")


def _drawn(run, number, random):
    """But for the first, of another size, perhaps with fewer duplicates or columns."""
    kb = run.task.left
    share = (random.choice(SIZES) if number else 2 * max(SIZES)) / len(kb)
    rows = min(share ** random.choice([0, 0, 0.5]), 1) if number else 1
    draws = random.random(run.cluster.max(initial=0) + 2)
    # A random few would have no look-alikes left. A page of a sorted list has.
    if number and random.random() < SORTED_SHARE:
        draws[run.cluster] = (kb.entities["name"].rank("ordinal") / len(kb) + draws[0]) % 1
    run = _only(run, kb, (draws < share / rows)[run.cluster] & (random.random(len(kb)) < rows))
    if number and random.random() < 0.25:
        fewer = with_fewer_columns(run, random.choice([0, 0.5]), random).task.left
        run = replace(run, task=Task(fewer, fewer))
    return _thinned(run, number, random)


def _thinned(run, number, random):
    """Only a share of the clusters keep more than one member."""
    share = random.choice([0, *SHARES]) if number else 1
    order = random.permutation(len(run.cluster))
    kept = (random.random(run.cluster.max(initial=0) + 2) < share)[run.cluster]
    kept[order[np.unique(run.cluster[order], return_index=True)[1]]] = True
    run = _only(run, run.task.left, kept)
    return replace(run, name=f"{run.name} in one#{number}", kind=f"drawn {share:.0%}")


def _only(run, kb, kept):
    kb, ids = part_of(kb, kept & (run.cluster >= 0))
    return replace(run, task=Task(kb, kb), cluster=run.cluster[ids])
