"""A knowledge base as columns of integer ids."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.kb.tables import ForeignKey, Table

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Rest:
    """What a block knows of the larger KB that it is a part of. A whole KB has no rest."""

    times: float = 1.0
    """How many times as large as the block the whole is."""
    neighbours: pl.DataFrame | None = None
    """The `iri` of each neighbour that another block decides, and its `match`: a number that it
    shares with its match in the other KB, or -1 if none is known."""
    tallies: Mapping[str, tuple[Ints, Ints, int]] = field(default_factory=dict)
    """By the kind of token: the common ones' sorted keys, their counts in the whole, its total."""


@dataclass(frozen=True, eq=False)
class KnowledgeBase:
    """Entities, their literals, their relationships and their classes.

    An id is a position in `entities`, `predicates` or `classes`. These three are sorted, and every
    table is sorted by its columns and free of duplicates, so nothing depends on the order or the
    syntax of the triples.
    """

    entities: pl.DataFrame
    """`iri` ("_:…" for a blank node) and `name` (the best label, else IRI words, else "")."""
    predicates: tuple[str, ...]
    classes: tuple[str, ...]
    attributes: pl.DataFrame
    """`entity`, `predicate` (Int32); `value`, `datatype`, `language` (String, "" for none)."""
    relationships: pl.DataFrame
    """`subject`, `predicate`, `object` (Int32). Without rdf:type, owl:sameAs and the schema."""
    types: pl.DataFrame
    """`entity`, `class` (Int32), as stated."""
    subclasses: pl.DataFrame
    """`class`, `parent` (Int32), from rdfs:subClassOf."""
    name_predicates: tuple[int, ...]
    """The label-like attributes, best first."""
    same_as: pl.DataFrame
    """`subject`, `object` (String): the owl:sameAs statements."""
    base: str = ""
    """What precedes the id of a table's row, and what relative IRIs were resolved against."""
    notes: tuple[str, ...] = ()
    """What reading skipped, repaired or assumed, as sentences for the user."""
    id_columns: tuple[str, ...] = ()
    """The columns that the ids of tables were taken from."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """The labels that the data gives its properties and classes, by IRI, for people to read."""
    extracted_from: int = 0
    """If this is an extract, the part of a KB that a link needs: the subjects of the whole."""
    tables: tuple[Table, ...] = ()
    """In the order read. There are none for RDF."""
    foreign_keys: tuple[ForeignKey, ...] = ()
    sources: pl.DataFrame = field(default_factory=pl.DataFrame)
    """If it was read for its duplicates: each `iri` that a file or frame describes, and that
    `source`'s name, in the order given. Otherwise it has no columns."""
    starts: Mapping[str, str] = field(default_factory=dict)
    """With `sources`: by the name of each table, what precedes the ids in its rows' IRIs."""
    ignored: tuple[str, ...] = ()
    """The IRIs of the columns and properties that were left out at the user's wish."""
    whole: "KnowledgeBase | None" = None
    """The KB as it was read and is stored, if the user's choice of columns has changed it."""
    rest: Rest = field(default_factory=Rest)

    @property
    def as_read(self) -> "KnowledgeBase":
        return self if self.whole is None else self.whole

    @property
    def bases(self) -> list[str]:
        """`base`, and those that tables have kept from a project of two KBs."""
        kept = (start for start in self.starts.values() if not start.startswith(self.base))
        return [self.base, *dict.fromkeys(kept)]

    def __len__(self) -> int:
        return self.entities.height

    @cached_property
    def blank(self) -> Bools:
        return self.entities["iri"].str.starts_with("_:").to_numpy()

    @cached_property
    def outside(self) -> Bools:
        """In a block: which entities are only there as neighbours."""
        if self.rest.neighbours is None:
            return np.zeros(len(self), bool)
        return self.entities["iri"].is_in(self.rest.neighbours["iri"].implode()).to_numpy()

    def ids(self, iris: Sequence[str] | pl.Series) -> Ints:
        """The id of each IRI, or -1 where the KB has no such entity."""
        wanted, known = pl.Series(iris, dtype=pl.String), self.entities["iri"]
        if not len(wanted) or not len(known):
            return np.full(len(wanted), -1, np.int32)
        at = known.search_sorted(wanted, side="left").clip(0, len(known) - 1)
        return np.where((known.gather(at) == wanted).to_numpy(), at.cast(pl.Int32).to_numpy(), -1)

    def members(self, classes: Sequence[str]) -> Bools:
        """Which entities belong to one of these classes, or to a subclass of one."""
        found = {at for at, iri in enumerate(self.classes) if iri in classes}
        while below := {c for c, parent in self.subclasses.iter_rows() if parent in found} - found:
            found |= below
        member = np.zeros(len(self), bool)
        entity, kind = (column.to_numpy() for column in self.types)
        member[entity[np.isin(kind, list(found))]] = True
        return member


def once_per_kb(function: Callable[[KnowledgeBase], T]) -> Callable[[KnowledgeBase], T]:
    """Remember the function's result for as long as its KB lives."""
    found = WeakKeyDictionary[KnowledgeBase, T]()

    @wraps(function)
    def remembering(kb: KnowledgeBase) -> T:
        if kb not in found:
            found[kb] = function(kb)
        return found[kb]

    return remembering
