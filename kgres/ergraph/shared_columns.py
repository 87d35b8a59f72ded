"""The attributes that are compared within one KB, whatever each source calls them."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from kgres.compute.arrays import Bools, Ints, distinct, pair_keys, scramble, split_keys
from kgres.ergraph.alignment import MAX_ALIGNED, AttributeMatch, align_attributes
from kgres.ergraph.anchors import anchors
from kgres.ergraph.blocking import Blocking
from kgres.ergraph.describe import Column, Descriptions
from kgres.kb.model import KnowledgeBase
from kgres.kb.rows import table_kinds
from kgres.kb.titles import words_of
from kgres.kb.vocabulary import local_name
from kgres.reading.tables.ids import is_id_title
from kgres.similarity.columns import SAMPLE
from kgres.similarity.compare import TYPED_SHARE, compare, comparison
from kgres.similarity.identifiers import read_identifiers

# Before any duplicate is known, an attribute is taken to differ on one in e² of them.
RELIABILITY = 2.0
# About so many candidates are searched for clear pairs.
MAX_SAMPLED = 20_000
# Not an ISSN or a phone number, of which one thing may have several.
STANDARDS = ("ISBN", "GTIN", "ORCID", "ISNI", "DOI", "Wikidata id")


def compared_attributes(
    kb: KnowledgeBase,
    sources: Ints,
    blocking: Blocking,
    searched: Bools,
    candidates: Ints,
    corrections: Mapping[tuple[str, str], bool],
) -> list[AttributeMatch]:
    """The commonest attributes, each aligned with itself, unless the owner has said otherwise.

    Also those in which the nearest pairs never agree: in a clean table they tell its rows apart.
    The `candidates` are those of the entities that have `searched`.
    """
    # Two films of one director share a rare IRI, which is no identifier of theirs.
    related = {(kb.predicates[at],) for at in kb.relationships["predicate"].unique()}
    columns = [
        c
        for c in blocking.described.columns
        if c.use == "value"
        and c.path not in related
        and all(corrections.get((name, name), True) for name in c.names)
    ]
    pools = sorted(
        _pooled(columns, sources, blocking, candidates, corrections),
        key=lambda c: -len(distinct(c.entity)),
    )
    nearest = _nearest_others(blocking, searched, candidates)
    # Each of several related tables has room of its own, or the largest would take it all.
    kinds, taken, found = table_kinds(kb), Counter[int](), []
    for column in pools:
        kind = int(kinds[column.entity[0]]) if kb.foreign_keys else 0
        if taken[kind] < MAX_ALIGNED:
            taken[kind] += 1
            found.append(_with_itself(blocking.described, column, nearest))
    return found


def _nearest_others(blocking: Blocking, searched: Bools, candidates: Ints) -> tuple[Ints, Ints]:
    """Some pairs in which each entity is clearly the other's nearest."""
    one, other = split_keys(candidates)
    sampled = searched & (scramble(np.arange(len(searched))) * len(one) < MAX_SAMPLED)
    one, other = (ends[sampled[one] | sampled[other]] for ends in (one, other))
    likeness = np.tile(blocking.likeness(pair_keys(one, other)), 2)
    a, b = np.r_[one, other], np.r_[other, one]
    clear = anchors((a, b), likeness)[0] & (a < b) & (sampled[a] | sampled[b])
    return a[clear], b[clear]


def _pooled(
    columns: list[Column],
    sources: Ints,
    blocking: Blocking,
    candidates: Ints,
    corrections: Mapping[tuple[str, str], bool],
) -> list[Column]:
    """From the largest source on, each new column joins the earlier one that its values fit."""
    rank = np.argsort(np.argsort(-np.bincount(sources), kind="stable"))[sources]
    first = [rank[column.entity].min() for column in columns]
    one, other = split_keys(candidates)
    a, b = np.r_[one, other], np.r_[other, one]
    pools: list[Column] = []
    for source in np.unique(first):
        new = [column for column, at in zip(columns, first, strict=True) if at == source]
        lacking = [pool for pool in pools if not (rank[pool.entity] == source).any()]
        across = (rank[a] == source) & (rank[b] < source)
        if lacking and across.any():
            ends = a[across], b[across]
            for column, pool in _counterparts(new, lacking, blocking, *ends, rank, corrections):
                new.remove(column)
                pools[pools.index(pool)] = replace(
                    pool,
                    entity=np.r_[pool.entity, column.entity],
                    literal=np.r_[pool.literal, column.literal],
                )
        pools += new
    return pools


def _counterparts(
    new: list[Column],
    pools: list[Column],
    blocking: Blocking,
    a: Ints,
    b: Ints,
    sources: Ints,
    corrections: Mapping[tuple[str, str], bool],
) -> list[tuple[Column, Column]]:
    """As `link` aligns them. An entity's partners are rivals only if they are of one source."""
    described = blocking.described
    rivalry = np.unique(pair_keys(a, sources[b]), return_inverse=True)[1]
    clear, _ = anchors((rivalry, b), blocking.likeness(pair_keys(a, b)))
    # Aligning takes two sides, so the pools get rows of their own.
    size, literals = described.names.shape
    right = {replace(pool, side=1, entity=pool.entity + size): pool for pool in pools}
    sided = replace(described, columns=[*new, *right], names=csr_array((2 * size, literals)))
    matches = align_attributes(sided, a[clear], b[clear] + size, corrections)
    return [(match.left, right[match.right]) for match in matches]


def _with_itself(
    described: Descriptions, left: Column, nearest: tuple[Ints, Ints]
) -> AttributeMatch:
    right = replace(left, side=1)
    how = comparison(described.literals, described.values(left), described.boundary)
    similarity = compare(described.literals, how, *nearest).similarity
    cases, equal = np.isfinite(similarity).sum(), (similarity == 1).sum()
    # Ids are often each source's own, so they count once duplicates are seen to share them.
    own_id = is_id_title(local_name(left.path[-1]))
    agreement = float(equal / max(cases, 1))
    standard = how.kind == "identifier" and _is_standard(described, left)
    return AttributeMatch(left, right, how, agreement, 0 if own_id else RELIABILITY, standard)


def _is_standard(described: Descriptions, column: Column) -> bool:
    """By its values, or by its title, since made-up and mistyped numbers fail their checks."""
    if {scheme.lower() for scheme in STANDARDS} & {*words_of(local_name(column.path[-1]))}:
        return True
    sample = column.literal[:: len(column.literal) // SAMPLE + 1]
    schemes = read_identifiers(described.literals.written.gather(sample))["scheme"]
    return bool(schemes.is_in(STANDARDS).sum() > TYPED_SHARE * len(sample))
