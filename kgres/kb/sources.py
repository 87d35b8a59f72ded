"""The separate sources of one KB: each has ids and names of its own, and is a KB by itself."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import PurePath

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.kb.auxiliary import described
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import name_entities

# An IRI's host is a source of its own if it has this share of its file's entities.
MIN_HOST_SHARE = 0.1


def source_names(places: Sequence[str]) -> list[str]:
    """The names of these files. If two have one name, as frames do, all go by their place."""
    names = [PurePath(place).name for place in places]
    return names if len(set(names)) == len(names) else [str(at) for at in range(len(names))]


def source_numbers(kb: KnowledgeBase) -> Ints:
    """Per entity: the first source that describes it, or else one that mentions it, from 0.

    A file that holds the IRIs of a few hosts is taken for so many sources that were put together.
    """
    # IRIs are sorted, so they all have one host if the first and the last do.
    hosts = kb.entities["iri"].gather([0, -1] if len(kb) else []).str.extract("^([^/]+//[^/]+/)")
    one_file = not kb.sources.width or kb.sources["source"].n_unique() == 1
    if one_file and hosts.n_unique() == hosts.count() / 2 == 1:
        return np.zeros(len(kb), np.int64)
    source = np.full(len(kb), -1)
    stated = kb.entities.filter(described(kb)).select("iri", source=pl.lit(""))
    stated = (kb.sources if kb.sources.width else stated).unique("iri", maintain_order=True)
    stated = stated.with_columns(host=pl.col("iri").str.extract("^[^/]+//([^/]+)"))
    large = pl.len().over("source", "host") >= MIN_HOST_SHARE * pl.len().over("source")
    stated = stated.with_columns(host=pl.when(large).then("host")).with_row_index()
    first = pl.col("index").min()
    # Entities of small hosts, and blank nodes, go with the first large host of their file.
    numbers = pl.when(pl.col("host").is_not_null()).then(first.over("source", "host"))
    stated = stated.with_columns(number=numbers, blank=pl.col("iri").str.starts_with("_:"))
    usual = pl.col("number").min().over("source").fill_null(first.over("source"))
    stated = stated.filter(~pl.col("blank")).with_columns(pl.col("number").fill_null(usual))
    ids = kb.ids(stated["iri"])
    source[ids[ids >= 0]] = stated["number"].to_numpy()[ids >= 0]
    subject, _, target = (column.to_numpy() for column in kb.relationships)
    while (reached := (source[subject] >= 0) & (source[target] < 0)).any():
        source[target[reached]] = source[subject[reached]]
    least = source[source >= 0].min(initial=len(stated))
    return np.unique(np.maximum(source, least), return_inverse=True)[1]


def part_of(kb: KnowledgeBase, own: Bools) -> tuple[KnowledgeBase, Ints]:
    """The KB of these entities and those that they point to; and each one's id in the whole."""
    if own.all():
        return replace(kb), np.arange(len(kb))
    edges = kb.relationships.filter(own[kb.relationships["subject"].to_numpy()])
    held = own.copy()
    held[edges["object"].to_numpy()] = True
    ids = pl.Series(np.cumsum(held) - 1, dtype=pl.Int32)

    def renumbered(table: pl.DataFrame, *columns: str) -> pl.DataFrame:
        table = table.filter(held[table[columns[0]].to_numpy()])
        return table.with_columns(ids.gather(table[name]).alias(name) for name in columns)

    entities = kb.entities.filter(held)
    part = replace(
        kb,
        entities=entities,
        attributes=renumbered(kb.attributes, "entity"),
        relationships=renumbered(edges, "subject", "object"),
        types=renumbered(kb.types, "entity"),
        same_as=kb.same_as.filter(pl.col("subject").is_in(entities["iri"].implode())),
    )
    return part, np.flatnonzero(held)


@lru_cache(maxsize=1)  # the KB of the project at hand
def named_by_source(kb: KnowledgeBase) -> KnowledgeBase:
    """With names for the sources that lack the whole KB's, from a column of their own."""
    if not (sources := source_numbers(kb)).any():
        return kb
    labels = kb.attributes.filter(pl.col("predicate").is_in(kb.name_predicates))
    names, predicates = kb.entities["name"].clone(), list(kb.name_predicates)
    for source in np.setdiff1d(sources, sources[labels["entity"].to_numpy()]):
        part, ids = part_of(kb, sources == source)
        own, naming = name_entities(part.entities["iri"], part.predicates, part.attributes)
        if naming:
            names.scatter(ids, own)
            predicates += [at for at in naming if at not in predicates]
    entities = kb.entities.with_columns(name=names)
    return replace(kb, entities=entities, name_predicates=tuple(predicates))
