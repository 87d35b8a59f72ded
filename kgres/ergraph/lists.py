"""Which sources are parts of one list, and so are resolved as if they stood in one file.

Linking two sources takes it that they hold the same things once each. That finds more duplicates
where it is true. Between the parts of one list it would pair off look-alikes.
"""

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Ints, scramble
from kgres.compute.partitions import on_threads
from kgres.ergraph.describe import view_of
from kgres.kb.model import KnowledgeBase
from kgres.kb.sources import source_numbers
from kgres.search.nearest import nearest
from kgres.similarity.text import encode

# About so many records look for their nearest.
SAMPLE = 3_000
# Sources are parts of one list if a record's nearest is in its own source at least this often,
# relative to chance.
OWN_SHARE = 0.75


def list_numbers(kb: KnowledgeBase) -> Ints:
    """Per entity: the number of its source, which the parts of one list share."""
    sources = source_numbers(kb)
    if not sources.any():
        return sources
    kinds, group = _kinds(kb, sources), np.arange(sources.max() + 1)
    for kind in np.flatnonzero(np.bincount(kinds) > 1):
        if _one_list(kb, sources, kinds[sources] == kind):
            group[kinds == kind] = kind
    return np.unique(group, return_inverse=True)[1][sources]


def _kinds(kb: KnowledgeBase, sources: Ints) -> Ints:
    """Per source: the widest one of its host that has all its columns."""
    used = kb.attributes.select("predicate", source=sources[kb.attributes["entity"].to_numpy()])
    hosts = kb.entities.select(pl.col("iri").str.extract("^[^/]+//([^/]+)"), source=sources)
    traits: list[set[int | str]] = [set() for _ in range(sources.max() + 1)]
    commonest = hosts.drop_nulls().group_by("source").agg(pl.col("iri").mode().min())
    for trait, source in (*used.unique().rows(), *commonest.select("iri", "source").rows()):
        traits[source].add(trait)
    widest = sorted(range(len(traits)), key=lambda source: -len(traits[source]))
    return np.array([next(other for other in widest if own <= traits[other]) for own in traits])


def _one_list(kb: KnowledgeBase, sources: Ints, among: Bools) -> bool:
    """Whether these records' nearest others, by their words, take no heed of their sources."""
    values = kb.attributes.filter(among[kb.attributes["entity"].to_numpy()])
    word = pl.col("value").str.to_lowercase().str.extract_all(r"\w+")
    cells = values.select("entity", word=word).explode("word").drop_nulls()
    words, ids = encode(cells["word"])
    view = view_of(sparse.incidence(cells["entity"].to_numpy(), ids, (len(kb), len(words))))
    sampled = among & (scramble(np.arange(len(kb))) * among.sum() < SAMPLE)
    one, other, _ = nearest(view, view, sampled, on_threads, count=2)
    one, other = one[one != other], other[one != other]
    first = np.unique(one, return_index=True)[1]
    own, sizes = sources[one[first]], np.bincount(sources[among])
    by_chance = ((sizes[own] - 1) / (among.sum() - 1)).sum()
    # In doubt they are one list, which risks missing a duplicate and not inventing one.
    least = OWN_SHARE * by_chance - np.sqrt(by_chance)
    return bool((own == sources[other[first]]).sum() >= least)
