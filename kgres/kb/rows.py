"""The way back from a KB to the tables that it was read from: their ids and their columns."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from urllib.parse import quote, unquote
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.kb.iris import repair_iri, rewrite
from kgres.kb.model import KnowledgeBase
from kgres.kb.tables import Table
from kgres.kb.titles import words_of
from kgres.kb.vocabulary import local_name

# What follows the base in the IRIs that a table gives. Stored KBs rely on these.
ROW_CLASS = "class/Row"
COLUMN = "column/"
ENTITY = "entity/"
# The start of an IRI whose base kgres made up, since the user gave none.
MADE_UP = r"^https://(left|right|kb)\.kgres\.invalid/"

_IRI = re.compile(r"[A-Za-z][\w+.-]*://|urn:")
_rows: WeakKeyDictionary[KnowledgeBase, Bools] = WeakKeyDictionary()
_places: WeakKeyDictionary[KnowledgeBase, pl.DataFrame] = WeakKeyDictionary()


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
    titles = tuple(title_of(kb.base, iri) for iri in kb.predicates)
    names = tuple(titles[at] for at in kb.name_predicates)
    return Reading(len(kb), int(is_row(kb).sum()), kb.id_columns, names, titles)


def is_row(kb: KnowledgeBase) -> Bools:
    if kb not in _rows:
        _rows[kb] = kb.members([kb.base + ROW_CLASS])
    return _rows[kb]


def own_ids(kb: KnowledgeBase, entities: Ints | None = None) -> pl.Series:
    """The id that each of these entities (or else each of all) has in its table.

    It is the cell as it was written: `conf/x/1`, though the IRI ends in `conf%2Fx%2F1`. An
    entity that is no row of a table has null.
    """
    entities = np.arange(len(kb)) if entities is None else entities
    iris = kb.entities["iri"].gather(entities).alias("id")
    iris = iris.set(pl.Series(~is_row(kb)[entities]), None)
    ids = iris
    for base in _id_starts(kb):
        ids = ids.str.strip_prefix(base)
    return rewrite(ids, (ids != iris) & ids.str.contains("%", literal=True), unquote)


def own_id(kb: KnowledgeBase, entity: int) -> str | None:
    """As `own_ids`, but with no polars query, which is slow for one entity."""
    if not is_row(kb)[entity]:
        return None
    iri: str = kb.entities.item(entity, "iri")
    return _after(_id_starts(kb), iri)


def _id_starts(kb: KnowledgeBase) -> list[str]:
    """Among sources, an id that two have keeps its source's name: nothing else tells them apart."""
    named = [] if kb.sources.width else [s for s in kb.starts.values() if s != kb.base]
    return [*named, *kb.bases]


def _after(starts: Iterable[str], iri: str) -> str:
    return next((unquote(iri.removeprefix(s)) for s in starts if iri.startswith(s)), iri)


def row_places(kb: KnowledgeBase, entities: Ints) -> pl.DataFrame:
    """`table` and `row` (from 0) of each of these entities; null for one that is no row.

    An entity of several rows has the place of its first.
    """
    if kb not in _places:
        schema = {"iri": pl.String, "table": pl.String, "row": pl.Int64}
        rows = (
            pl.DataFrame({"iri": t.iris, "row": t.rows}).select(
                "iri", table=pl.lit(t.name), row="row"
            )
            for t in kb.tables
        )
        first = pl.concat([pl.DataFrame(schema=schema), *rows]).unique("iri", keep="first")
        places = kb.entities.select("iri").join(first, "iri", "left", maintain_order="left")
        _places[kb] = places.drop("iri").rechunk()
    return _places[kb][entities]


def table_kinds(kb: KnowledgeBase) -> Ints:
    """Per entity: which of the distinct `Table.row_class` it has, from 1; or 0 if it is no row."""
    kinds = np.zeros(len(kb), np.int32)
    classes = list(dict.fromkeys(table.row_class for table in kb.tables))
    if len(classes) == 1:
        return kinds + is_row(kb)
    for number, row_class in enumerate(classes, 1):
        if row_class != kb.base + ROW_CLASS:
            kinds[kb.members([row_class])] = number
    return kinds


def rows_of(kb: KnowledgeBase, tables: Iterable[Table]) -> Bools:
    """Which entities are rows of these tables."""
    found = np.zeros(len(kb), bool)
    for table in tables:
        ids = kb.ids(table.iris.drop_nulls())
        found[ids[ids >= 0]] = True
    return found


def tables_named(kb: KnowledgeBase, name: str) -> list[Table]:
    """The tables that a user means by this name; see `table_names`."""
    meant = table_names([table.name for table in kb.tables], name)
    return [table for table in kb.tables if table.name in meant]


def table_names(names: Sequence[str], name: str) -> list[str]:
    """The name itself; or else those like it in any letter case, with or without its `.csv`.

    "people" also means 2023/people and 2024/people.
    """
    if name in names:
        return [name]
    bare = re.sub(r"(?i)\.(?:[ct]sv|xlsx|parquet|jsonl?)$", "", name)
    wanted = folded_title(bare)
    return [n for n in names if wanted in (folded_title(n), folded_title(n.rpartition("/")[2]))]


def find_entity(kb: KnowledgeBase, iri: str) -> int:
    """The id of the entity with this IRI, or -1. For one IRI it is quicker than `kb.ids`."""
    known = kb.entities.get_column("iri")
    at = bisect_left(range(len(known)), iri, key=known.item)
    return at if at < len(known) and known.item(at) == iri else -1


def find_named(kb: KnowledgeBase, name: str) -> int:
    """The entity that a user means by an IRI or by a table's own id, or -1."""
    name = name.encode(errors="replace").decode()
    if (exact := find_entity(kb, name)) >= 0:
        return exact
    iri = repair_iri(name.strip().removeprefix("<").removesuffix(">"))
    forms = *(base + quote(name.strip(), safe="") for base in kb.bases), iri, kb.base + iri
    return next((at for form in forms if (at := find_entity(kb, form)) >= 0), -1)


def known_as(kb: KnowledgeBase, iri: str) -> str:
    """What a user calls the entity: a row's id, or else its IRI without a made-up base.

    Where two tables have ids in common, the id starts with its table, as in "books/7".
    """
    if (entity := find_entity(kb, iri)) >= 0 and is_row(kb)[entity]:
        return _after(kb.bases, iri)
    return unquote(re.sub(MADE_UP, "", iri)) if re.match(MADE_UP, iri) else iri


def title_of(base: str, predicate: str) -> str:
    """The title of a table's column, or else the IRI of a property."""
    rest = predicate.removeprefix(base + COLUMN)
    return predicate if rest == predicate else unquote(rest.rpartition("/")[2])


def short_title(title: str) -> str:
    return local_name(title) if _IRI.match(title) else title


def all_titles(kb: KnowledgeBase) -> list[str]:
    """The title of every column and property, unused ones too. A table's keep their order."""
    stated = (title_of(kb.base, iri) for iri in (*kb.predicates, *kb.ignored))
    written = (" ".join(title.split()) for table in kb.tables for title in table.titles)
    return list(filter(None, dict.fromkeys([*written, *kb.id_columns, *stated])))


def folded_title(title: str) -> str:
    """The title without its letter case, spaces and punctuation."""
    return "".join(words_of(title)) or title


def find_titles(titles: Sequence[str], name: str, labels: Mapping[str, str] = {}) -> list[int]:
    """Where these titles or IRIs have the name: exactly, or else in any case and punctuation.

    A property also goes by its last part, with or without a prefix, and by its label.
    """
    if exact := [at for at, title in enumerate(titles) if name in (title, f"<{title}>")]:
        return exact
    wanted, unprefixed = folded_title(name), folded_title(re.sub(r"^[\w-]*:(?=\w)", "", name))
    return [
        at
        for at, title in enumerate(titles)
        if folded_title(short_title(title)) == (unprefixed if _IRI.match(title) else wanted)
        or (title in labels and folded_title(labels[title]) == wanted)
    ]


def find_properties(kb: KnowledgeBase, names: Iterable[str]) -> list[int]:
    """The predicates that these names of columns or properties mean, in their order."""
    titles = [title_of(kb.base, iri) for iri in kb.predicates]

    def meant(name: str) -> list[int]:
        if name in kb.predicates:
            return [kb.predicates.index(name)]
        if found := find_titles(titles, title_of(kb.base, name), kb.labels):
            return found
        table, _, title = name.rpartition(".")  # As in "teams.name", beside other tables' names.
        having = [own for own in tables_named(kb, table) if find_titles(own.titles, title)]
        starts = {kb.base + COLUMN + own.row_class.rpartition("/")[2] for own in having}
        starts |= {kb.base + COLUMN[:-1]} if having else set()
        titled = find_titles(titles, title)
        return [at for at in titled if kb.predicates[at].rpartition("/")[0] in starts]

    return list(dict.fromkeys(at for name in names for at in meant(name)))


def distinct_titles(titles: Iterable[str], suffix: str) -> list[str]:
    """The titles, with the suffix on each that repeats an earlier one."""
    given, found = list(titles), dict[str, None]()
    for title in given:
        if title in found:
            while title in found or title in given:
                title += suffix
        found[title] = None
    return list(found)
