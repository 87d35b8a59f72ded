"""The separate sources of one KB: each has ids and names of its own, and is a KB by itself."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath
from urllib.parse import quote

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import name_entities
from kgres.kb.rows import ROW_CLASS
from kgres.kb.vocabulary import TYPE


def keep_apart(
    tables: Sequence[tuple[str, pl.DataFrame]], base: str, notes: list[str]
) -> list[pl.DataFrame]:
    """The triples of these named tables. If two share an id, every id gets its table's name.

    Row 7 of shops.csv then has the id "shops.csv/7". Tables without names of their own, as frames
    are, go by their place in the list, from 0. An id that is an IRI means the same everywhere.
    """
    subject = pl.col("subject")
    is_row = (pl.col("predicate") == TYPE) & (pl.col("object") == base + ROW_CLASS)
    rows = [t.filter(is_row, subject.str.starts_with(base))["subject"].unique() for _, t in tables]
    if not rows or pl.concat(rows).is_unique().all():
        return [triples for _, triples in tables]
    names = [PurePath(name).name for name, _ in tables]
    if len(set(names)) < len(names):
        names = [str(place) for place in range(len(names))]
    notes.append(f"The sources have ids in common, so each id starts with its source: {names[0]}/…")
    return [
        triples.with_columns(
            pl.when(subject.is_in(own.implode()))
            .then(base + quote(f"{name}/", safe="") + subject.str.strip_prefix(base))
            .otherwise(subject)
            .alias("subject")
        )
        for name, own, (_, triples) in zip(names, rows, tables, strict=True)
    ]


def source_numbers(kb: KnowledgeBase, subjects: Sequence[pl.Series]) -> Ints:
    """Per entity: the first source that describes it, or else one that mentions it, from 0."""
    source = np.full(len(kb), -1)
    for number, iris in reversed(list(enumerate(subjects))):
        ids = kb.ids(iris)
        source[ids[ids >= 0]] = number
    subject, _, target = (column.to_numpy() for column in kb.relationships)
    while (reached := (source[subject] >= 0) & (source[target] < 0)).any():
        source[target[reached]] = source[subject[reached]]
    return np.unique(source.clip(0), return_inverse=True)[1]


def part_of(kb: KnowledgeBase, own: Bools) -> tuple[KnowledgeBase, Ints]:
    """The KB of these entities and those that they point to; and each one's id in the whole."""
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


def named_by_source(kb: KnowledgeBase, sources: Ints) -> KnowledgeBase:
    """With names for the sources that lack the whole KB's, from a column of their own."""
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
