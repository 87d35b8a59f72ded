"""Harder and more usual tasks, derived from a linking set whose task.json allows it.

`@10%` and `@0%` keep that share of the matches, `@small` keeps a fiftieth of the left KB against
the whole right one, and `+seeds` gives half the gold as seeds. All but the last need N-Triples.
"""

from fnmatch import fnmatch

import numpy as np
import polars as pl
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks.sets import LinkingSet, sets_in

ALLOWED_BY = {"@10%": "thinned", "@0%": "thinned", "@small": "extracted", "+seeds": "seeded"}
SMALL_SHARE = 0.02


def runs_in(data, patterns):
    """Each set's folder with "", and with each variant that it allows."""
    return [
        (linking.folder, variant)
        for linking in sets_in(data)
        for variant in ("", *(v for v, mark in ALLOWED_BY.items() if linking.about.get(mark)))
        if any(fnmatch(linking.name + variant, pattern) for pattern in patterns)
    ]


def derived(folder, variant, scratch):
    data, random = LinkingSet(folder), np.random.default_rng(0)
    data.name, data.kind = data.name + variant, variant or data.kind
    if variant == "+seeds":
        data.seeds = data.gold.filter(random.random(data.gold.height) < 0.5)
    elif variant == "@small":
        _shrink(data, random, scratch)
    elif variant:
        _thin(data, int(variant[1:-1]) / 100, random, scratch)
    return data


def lines_of(path):
    return pl.read_csv(path, has_header=False, separator="\0", quote_char=None).to_series()


def written(lines, path):
    path.write_text(lines.str.join("\n").item() + "\n", encoding="utf-8")
    return path


def _shrink(data, random, scratch):
    lines = lines_of(data.files[0])
    subject = lines.str.extract("^<([^>]*)>")
    everyone = subject.drop_nulls().unique().sort().to_numpy()
    kept = random.choice(everyone, round(SMALL_SHARE * len(everyone)), replace=False).tolist()
    data.files = written(lines.filter(subject.is_in(kept)), scratch / "left.nt"), data.files[1]
    data.gold = data.gold.filter(pl.col("left").is_in(kept))
    # What is now only mentioned may have a match that the gold no longer lists.
    data.single, data.complete = kept if data.complete else [], False


def _thin(data, share, random, scratch):
    """Matches that share an entity stay or go together; those that go lose one side's entities."""
    left, right = (iris.rank("dense").to_numpy().astype(int) for iris in data.gold[:, :2])
    size = left.max() + right.max() + 1
    graph = coo_array((np.ones(len(left)), (left, right + left.max())), (size, size))
    group = connected_components(graph, directed=False)[1][left]
    stays, loser = (random.random(size) < share)[group], random.integers(2, size=size)[group]
    files = []
    for side, name in enumerate(("left", "right")):
        removed = data.gold[name].filter(~stays & (loser == side))
        data.single += data.gold[name].filter(~stays & (loser != side)).to_list()
        lines = lines_of(data.files[side])
        mentions = lines.str.contains_any(("<" + removed + ">").to_list())
        files.append(written(lines.filter(~mentions), scratch / f"{name}.nt"))
    data.files, data.gold = tuple(files), data.gold.filter(stays)
