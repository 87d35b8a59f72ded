"""The runs that the fit learns from, each kept on disk with its ranking."""

import pickle
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from multiprocessing import get_context
from pathlib import Path

from benchmarks.duplicates import (
    DuplicatesRun,
    drawn_from_duplicates,
    drawn_from_links,
    of_set,
    page_of,
)
from benchmarks.sets import DuplicatesSet, LinkingSet, Run, duplicates_in, sets_in
from benchmarks.variants import drawn, reported, split_in_two
from datasets.cases import THEMES, write_case, write_list
from kgres.scoring.fitted import shipped
from kgres.scoring.self_training import rank
from kgres.scoring.task import Task
from kgres.scoring.within import rank_within

FOLDS = 8
INDEX = "index"
# Tasks that are drawn from each real set, and from each generated case.
DRAWN, DRAWN_FROM_GENERATED = 10, {"case": 1, "facing": 0, "list": 0}
# Of each generated theme: plain draws, those whose look-alikes have no rivals, and single lists.
DRAWS, FACING, LISTS = 6, 3, 15
# Tables with duplicates that are drawn from a set of each kind, and how much each weighs. Lists of
# names put in one table are mostly look-alikes, as few real tables are.
TABLES = {"duplicates": (24, 6), "table": (10, 1), "register": (6, 1), "names": (3, 0.5)}
TABLES |= {"phrases": (4, 0.5), "list": (0, 12)}


@dataclass(frozen=True)
class Entry:
    path: Path
    name: str
    family: str
    kind: str
    generated: bool
    complete: bool
    origin: str
    """The kind of the set that it is derived from."""
    within: bool
    """Whether it seeks the duplicates in one table."""
    fold: int = 0
    weight: float = 1.0

    @property
    def reported(self):
        return not self.within and not self.kind.startswith(("drawn", "split", "facing"))

    def run(self, fitted=None):
        fields, task = pickle.loads(self.path.read_bytes())
        return (DuplicatesRun if self.within else Run)(
            **fields, task=Task(*task, fitted=fitted or shipped())
        )

    def ranking(self):
        """With the gold's verdict on each pair that is in scope."""
        return pickle.loads(self.path.with_suffix(".ranking").read_bytes())


def in_parallel(function, items, chunksize=2):
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(function, items, chunksize=chunksize))


def refitted(fits, part, fit, entries, examples):
    """The fits with this part made anew, each from the other folds' examples; the last from all."""
    given = [(entry, own) for entry, own in zip(entries, examples, strict=True) if own]
    others = [[own for entry, own in given if entry.fold != fold] for fold in range(FOLDS + 1)]
    found = in_parallel(fit, others)
    return [replace(old, **{part: own}) for old, own in zip(fits, found, strict=True)]


def store(cache, entries, fits):
    """`fits` has one for each fold, which has not seen it, and then the one that has seen all."""
    (cache / INDEX).write_bytes(pickle.dumps((entries, fits)))


def stored(cache):
    return pickle.loads((cache / INDEX).read_bytes())


def derive(folders, cache):
    """Sets of duplicates come from the first folder alone. The others are left to test the fit."""
    for theme in THEMES:
        for seed in range(DRAWS):
            write_case(theme, cache / "cases" / f"{theme}-{seed}", seed)
        for seed in range(FACING):
            write_case(theme, cache / "cases" / f"{theme}-facing-{seed}", seed, True)
    sets = [found for data in (*folders, cache / "cases") for found in sets_in(data)]
    sets += [*duplicates_in(folders[0]), *product(THEMES, range(LISTS))]
    return _weighted([e for own in in_parallel(partial(_derive, cache), sets) for e in own])


def rank_all(entries, fits):
    """Each with the fit of its fold."""
    in_parallel(_rank, [(entry, fits[entry.fold]) for entry in entries])


def _derive(cache, source):
    if isinstance(source, LinkingSet):
        whole, origin = source.load(), source.kind
        count = DRAWN_FROM_GENERATED.get(origin, DRAWN)
        runs = [*reported(whole, source.about), *(drawn(whole, n) for n in range(count))]
        tables = TABLES.get(origin, (0,))[0] * source.complete
        runs += [drawn_from_links(whole, number) for number in range(tables)]
    elif isinstance(source, tuple):
        theme, seed = source
        write_list(theme, folder := cache / "lists" / f"{theme}-list-{seed}", seed)
        source, origin = DuplicatesSet(folder), "list"
        runs = [replace(of_set(source), family=theme)]
        runs += [page_of(runs[0])] * (seed % 2)
    else:
        parts, whole, origin = source.load(), of_set(source), "duplicates"
        splits = [split_in_two(source.name, *parts, n) for n in range(DRAWN + 2)]
        runs = [*splits[:2], *(drawn(split, 0) for split in splits[2:])]
        runs += [drawn_from_duplicates(whole, number) for number in range(TABLES[origin][0])]
    entries = []
    for run in (run for run in runs if min(side.sum() for side in run.task.wanted) > 1):
        task, path = run.task, cache / f"{zlib.crc32(f'{source.folder}/{run.name}'.encode())}.run"
        fields = {name: value for name, value in vars(run).items() if name != "task"}
        path.write_bytes(pickle.dumps((fields, (task.left, task.right, task.settings, task.seeds))))
        about = origin in DRAWN_FROM_GENERATED, run.complete, origin, task.within
        entries.append(Entry(path, run.name, run.family, run.kind, *about))
    return entries


def _rank(job):
    entry, fitted = job
    run = entry.run(fitted)
    ranking = (rank_within if entry.within else rank)(run.task)
    verdicts = run.verdicts(ranking.pairs.keys) * ranking.in_scope
    entry.path.with_suffix(".ranking").write_bytes(pickle.dumps((ranking, verdicts)))


def _weighted(entries):
    """Whole families go to one fold. A large family counts for more, but not by its size."""
    sizes = Counter((entry.generated, entry.family, entry.within) for entry in entries)
    linking = [family for family in sizes if not family[2]]
    ordered = sorted(linking, key=lambda family: (family[0], -sizes[family], family[1]))
    found = []
    for entry in entries:
        family = entry.generated, entry.family
        weight = (DRAWN / sizes[*family, entry.within]) ** 0.5 * (3 if entry.reported else 1)
        # Generated data is tidier than real data, and a partial gold judges a biased sample.
        weight *= (0.07 if entry.generated else 1) * (1 if entry.complete else 0.5)
        weight *= TABLES[entry.origin][1] if entry.within else 1
        found.append(replace(entry, fold=ordered.index((*family, False)) % FOLDS, weight=weight))
    return found
