"""All that can serve as an entity's attribute, in whatever shape its KB holds it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools
from kgres.ergraph.bookkeeping import is_serial, is_stamp
from kgres.kb.adjacency import neighbourhoods
from kgres.kb.auxiliary import auxiliary, described, naming_relationships
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import NEARLY_UNIQUE, kinds_of_names
from kgres.kb.rows import rows_of
from kgres.kb.titles import PARTS, Kind, kind_of
from kgres.kb.vocabulary import SAME_AS
from kgres.similarity.identifiers import bare_id

# A relationship is an attribute in disguise when this share of its objects belong to one subject.
LEAF_SHARE = 0.8
OWN_ID = "@id"

Use = Literal["name", "value", "serial", "local id", "neighbour", "derived", "segment"]


@dataclass(frozen=True, eq=False)
class Attribute:
    path: tuple[str, ...]
    """Its IRI, after the relationship's if it lies one node away; or OWN_ID."""
    use: Use
    """Serial numbers and stamps, local ids (those that IRIs end in), neighbours' names and years
    of birth that are derived from an age count only where they are aligned. A segment is a further
    name."""
    values: pl.DataFrame
    """`entity` and `value`."""
    is_part: bool = False
    """Whether it is a given or a family name, which the entity's name has too."""


def attributes_of(kb: KnowledgeBase, other: KnowledgeBase) -> list[Attribute]:
    """The attributes of `kb`: its literals, the ids that it cites, and its neighbours' names.

    An IRI is kept as an id only if the `other` KB knows it too.
    """
    citing = kb.relationships.height or kb.same_as.height
    known = _known_ids(other) if citing or other is not kb else pl.Series([], dtype=pl.String)
    # Within one KB no two entities share their id, and it would only dilute what they do share.
    identifiers = *_cited(kb, other, known), *(() if other is kb else _own_ids(kb, other, known))
    own = [
        replace(a, use="serial")
        if a.use == "value" and is_stamp(a.path[-1], a.values["value"], kb, other)
        else a
        for a in literal_attributes(kb)
    ]
    own += [*identifiers, *_neighbours(kb)]
    paths = {attribute.path for attribute in own}
    return own + [attribute for attribute in _flattened(kb, other) if attribute.path not in paths]


def literal_attributes(kb: KnowledgeBase) -> Iterator[Attribute]:
    """The entities' own values, and those of the nodes that only hold values for them."""
    own = kb.attributes.select("entity", "predicate", "value")
    names = {kb.predicates[at]: kind for at, kind in kinds_of_names(kb).items()}
    for iri, rows in _by_predicate(kb, own).items():
        # A given name is part of a name. The main name has it, together with the family name.
        part = names.get(iri) in PARTS
        whole = iri in names and not part
        use: Use = "name" if whole else "serial" if is_serial(rows["value"]) else "value"
        yield Attribute((iri,), use, rows, part)
    if kb.relationships.is_empty():
        return

    target, naming = kb.relationships["object"].to_numpy(), naming_relationships(kb)
    private = (np.bincount(target, minlength=len(kb)) == 1) & (kb.blank | auxiliary(kb))
    leaf = pl.Series((private | (neighbourhoods(kb).degree == 1) & ~kb.outside)[target])
    copied = (
        kb.relationships.with_columns(leaf=leaf)
        .filter(pl.col("leaf"), pl.col("leaf").mean().over("predicate") >= LEAF_SHARE)
        .select("subject", via="predicate", entity="object")
        .join(own, on="entity", maintain_order="left_right")
        .select("via", "predicate", "value", entity="subject")
    )
    for (via, predicate), rows in sorted(
        copied.partition_by("via", "predicate", as_dict=True).items()
    ):
        path = kb.predicates[via], kb.predicates[predicate]
        # A label resource may also have a language, a date or a source.
        titled = kind_of(path[1]) in (Kind.STANDARD, Kind.NAME, Kind.TITLE)
        named = naming[via] and (titled or rows["value"].n_unique() > rows.height / 2)
        named = named and rows["value"].str.contains(r"\p{L}").sum() > rows.height / 2
        yield Attribute(path, "name" if named else "value", rows.select("entity", "value"))


def _cited(kb: KnowledgeBase, other: KnowledgeBase, known: pl.Series) -> Iterator[Attribute]:
    """IRIs that the KB names without describing them, such as those of an authority file."""
    opaque = ~described(kb) & ((kb.entities["name"] == "").to_numpy() | auxiliary(kb)) & ~kb.blank
    edges = kb.relationships.filter(opaque[kb.relationships["object"].to_numpy()])
    iris = kb.entities["iri"].gather(edges["object"])
    found = _by_predicate(kb, edges.select("predicate", entity="subject", value=iris))
    subjects = kb.ids(kb.same_as["subject"]).astype(np.int32)
    found[SAME_AS] = kb.same_as.select(entity=subjects, value="object").filter(subjects >= 0)
    cited = pl.concat([rows["value"] for rows in found.values()]).unique()
    if cited.is_empty():
        return
    shared = pl.concat([other.attributes["value"], other.same_as["object"], other.entities["iri"]])
    whole = cited.filter(cited.is_in(shared.implode())).implode()
    by_id = cited.filter(bare_id(cited).is_in(known.implode())).implode()
    for predicate, rows in found.items():
        if rows["value"].is_in(whole).any():
            yield Attribute((predicate,), "value", rows)
        elif rows["value"].is_in(by_id).any():
            yield Attribute((predicate,), _use_of_ids(rows["value"]), rows)


def _own_ids(kb: KnowledgeBase, other: KnowledgeBase, known: pl.Series) -> Iterator[Attribute]:
    """The entities' own IRIs, if the other KB cites them or holds the ids that they end in."""
    own = kb.entities.select("name", entity=pl.int_range(pl.len(), dtype=pl.Int32), value="iri")
    own = own.filter(described(kb) & ~kb.blank & ~auxiliary(kb))
    mentioned = other.entities["iri"].filter(~linkable(other))
    citations = pl.concat([other.attributes["value"], other.same_as["object"], mentioned])
    if own["value"].is_in(citations.implode()).any():
        yield Attribute((OWN_ID,), "value", own.drop("name"))
        return
    ids = bare_id(own["value"])
    # A name in an IRI is compared as a name.
    coded = ids.str.contains("[0-9@]") & (ids != bare_id(own["name"]))
    if coded.sum() > len(coded) / 2 and ids.filter(coded).is_in(known.implode()).any():
        yield Attribute((OWN_ID,), _use_of_ids(own["value"]), own.drop("name"))


def _use_of_ids(iris: pl.Series) -> Use:
    """Short or densely numbered ids are shared by accident, as when two tables count from 1."""
    ids = bare_id(iris)
    short = ids.str.contains("^[a-z]*[0-9]{1,4}$").sum() > len(ids) / 2
    return "local id" if short or is_serial(ids.unique()) else "value"


def _known_ids(kb: KnowledgeBase) -> pl.Series:
    texts = kb.attributes["value"]
    texts = texts.filter(~texts.str.contains(" ", literal=True))
    return bare_id(pl.concat([texts, kb.entities["iri"], kb.same_as["object"]]))


def _by_predicate(kb: KnowledgeBase, rows: pl.DataFrame) -> dict[str, pl.DataFrame]:
    parts = rows.partition_by("predicate", as_dict=True, include_key=False)
    return {kb.predicates[predicate]: parts[predicate,] for (predicate,) in sorted(parts)}


def _neighbours(kb: KnowledgeBase) -> Iterator[Attribute]:
    """The neighbours' names, for the other KB may hold as text what this one holds as entities."""
    target = kb.relationships["object"].to_numpy()
    names = kb.entities["name"].gather(target)
    rows = kb.relationships.select("predicate", entity="subject", value=names).filter(
        names != "", ~auxiliary(kb)[target]
    )
    for predicate, part in _by_predicate(kb, rows).items():
        yield Attribute((predicate,), "neighbour", part)


def linkable(kb: KnowledgeBase) -> Bools:
    """Which entities look for a match: not the auxiliary ones, nor those that are a mere id."""
    found: Bools = ~auxiliary(kb) & (described(kb) | (kb.entities["name"] != "").to_numpy())
    # A blank leaf only holds its parent's values, and would take its parent's match.
    found &= ~(kb.blank & (neighbourhoods(kb).degree == 1))
    found &= ~kb.outside
    return found


def _flattened(kb: KnowledgeBase, other: KnowledgeBase) -> Iterator[Attribute]:
    """Of related tables: the values of the rows that a row points to, as in their flat view.

    A goal, which has no name, is known by its match's date and its scorer. A row whose name
    tells it apart needs this only against a flat table, which has such values in its own rows.
    """
    if not kb.foreign_keys or other is kb:
        return
    edges = kb.relationships.select("subject", via="predicate", entity="object")
    # JSON holds its rows the other way round: the match has its goals.
    inner = [key.table for key in kb.foreign_keys if key.origin == "nested"]
    nested = rows_of(kb, [table for table in kb.tables if table.name in inner])
    turned = edges.select(subject="entity", via="via", entity="subject")
    if inner:
        holding = pl.Series(nested[edges["entity"].to_numpy()])
        edges = pl.concat([edges.filter(~holding), turned.filter(holding)])
    edges = edges.filter((pl.len() == pl.col("subject").n_unique()).over("via"))
    if other.relationships.height:
        name = pl.col("name")
        edges = edges.with_columns(kb.entities["name"].gather(edges["subject"]))
        telling = (name.n_unique() >= NEARLY_UNIQUE * pl.len()).over("via")
        edges = edges.filter((name == "") | ~telling)
    values = edges.join(kb.attributes, "entity", maintain_order="left_right")
    own = kb.attributes.select(subject="entity", value="value", copied=True).unique()
    values = values.join(own, ["subject", "value"], "left", maintain_order="left")
    # A table that holds copies of these values is flat already.
    copies = (pl.col("copied").count() > LEAF_SHARE * pl.len()) & (pl.col("value").n_unique() > 2)
    values = values.with_columns(copied=copies.over("via", "predicate"))
    values = values.filter(~pl.col("copied").any().over("via"))
    for (via, at), rows in sorted(values.partition_by("via", "predicate", as_dict=True).items()):
        path = kb.predicates[via], kb.predicates[at]
        yield Attribute(path, "value", rows.select(entity="subject", value="value"))
