"""The way back from a KB to the tables that it was read from."""

from dataclasses import dataclass, replace
from urllib.parse import unquote

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.errors import InputError
from kgres.kb.iris import rewrite
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import name_entities

# What follows the base in the IRIs that a table gives. Stored KBs rely on both.
ROW_CLASS = "class/Row"
COLUMN = "column/"


@dataclass(frozen=True)
class Reading:
    """What was read, for a person to check. A property of RDF stands under its IRI."""

    entities: int
    rows: int
    """How many of the entities are rows of a table."""
    id_columns: tuple[str, ...]
    """Empty for RDF, and for a KB that was stored in format 1."""
    name_columns: tuple[str, ...]
    """The columns or properties that give entities their names, best first."""
    columns: tuple[str, ...]
    """All the columns or properties that are evidence."""


def reading_of(kb: KnowledgeBase) -> Reading:
    def title(predicate: str) -> str:
        rest = predicate.removeprefix(kb.base + COLUMN)
        return predicate if rest == predicate else unquote(rest)

    titles = tuple(map(title, kb.predicates))
    names = tuple(titles[at] for at in kb.name_predicates)
    return Reading(len(kb), int(is_row(kb).sum()), kb.id_columns, names, titles)


def named_by(kb: KnowledgeBase, columns: tuple[str, ...]) -> KnowledgeBase:
    """The KB with its names taken from these columns or properties, where they have a value."""
    titles, literal = reading_of(kb).columns, kb.attributes["predicate"].unique().to_list()
    known = {titles[at]: at for at in sorted(literal)}
    for column in columns:
        if column not in known:
            raise InputError(
                f"No column {column!r} holds text. There are {', '.join(list(known)[:30])}."
            )
    stated = [known[column] for column in columns]
    names, predicates = name_entities(kb.entities["iri"], kb.predicates, kb.attributes, stated)
    return replace(kb, entities=kb.entities.with_columns(name=names), name_predicates=predicates)


def is_row(kb: KnowledgeBase) -> Bools:
    return kb.members([kb.base + ROW_CLASS])


def own_ids(kb: KnowledgeBase, entities: Ints | None = None) -> pl.Series:
    """The id that each of these entities (or else each of all) has in its table.

    It is the cell as it was written: `conf/x/1`, though the IRI ends in `conf%2Fx%2F1`. An
    entity that is no row of a table has null.
    """
    entities = np.arange(len(kb)) if entities is None else entities
    iris = kb.entities["iri"].gather(entities).alias("id")
    iris = iris.set(pl.Series(~is_row(kb)[entities]), None)
    encoded = iris.str.starts_with(kb.base) & iris.str.contains("%", literal=True)
    return rewrite(iris.str.strip_prefix(kb.base), encoded, unquote)
