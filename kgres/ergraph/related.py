"""What related entities say about an entity, for finding the duplicates within one KB.

A contact's address may stand in a table of addresses, and a book's author behind a blank node.
Here they become attributes of the contact and the book, as they would be in one flat table.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import polars as pl

from kgres.compute.arrays import Bools, Ints
from kgres.ergraph.attributes import Attribute
from kgres.ergraph.bookkeeping import is_serial
from kgres.ergraph.surroundings import HUB_DEGREE, MAX_HOPS
from kgres.kb.auxiliary import auxiliary, described, naming_relationships
from kgres.kb.model import KnowledgeBase
from kgres.kb.names import kinds_of_names
from kgres.kb.titles import Kind
from kgres.kb.vocabulary import LABEL

# The commonest so many are tried.
MAX_TRIED = 30
# Namesakes are taken for duplicates if they also share a value that at most so many entities have.
RARE = 10
# From so many such pairs on, they decide: this share of them must agree in the attribute.
MIN_CASES, MIN_AGREEING = 3, 0.3
# With fewer, an attribute counts if an entity has about one value, as of an address, not of orders.
ABOUT_ONE = 1.5


@lru_cache(maxsize=1)  # the KB at hand
def owners(kb: KnowledgeBase) -> Ints:
    """Per entity: the one that it is a detail of, as an address is of its contact; else -1.

    A detail has no name of its own. Its owner is the only entity that it points to by some
    relationship, or else the only one that points to it. Of several, the closest tie counts.
    """
    named, edges = _named(kb), _between_things(kb)
    owner = np.full(len(kb), -1, np.int32)
    for detail, whole in (("subject", "object"), ("object", "subject")):
        details, wholes = (edges[end].to_numpy() for end in (detail, whole))
        found = (
            edges.filter(~named[details] & (owner[details] < 0) & (owner[wholes] != details))
            .filter((pl.len() == pl.col(detail).n_unique()).over("predicate"))
            .with_columns(each=(pl.len() / pl.col(whole).n_unique()).over("predicate"))
            .filter(pl.col("each") <= HUB_DEGREE)
            .sort("each", "predicate")
            .unique(detail, keep="first")
        )
        owner[found[detail].to_numpy()] = found[whole].to_numpy()
    return owner


def ties(kb: KnowledgeBase) -> Ints:
    """What entities without a name are known by: a row of their owners, and one for each key.

    A key is a relationship that leads to one entity at most. A cell is that entity, or -1. Two
    lines of an invoice are one only if their invoices are one, and their products too.
    """
    edges = _between_things(kb)
    keys = edges.filter(~_named(kb)[edges["subject"].to_numpy()])
    keys = keys.filter((pl.len() == pl.col("subject").n_unique()).over("predicate"))
    parts = sorted(keys.partition_by("predicate"), key=len, reverse=True)[:MAX_TRIED]
    found = np.full((1 + len(parts), len(kb)), -1, np.int32)
    found[0] = owners(kb)
    for row, part in zip(found[1:], parts, strict=True):
        row[part["subject"].to_numpy()] = part["object"].to_numpy()
    return found


def _named(kb: KnowledgeBase) -> Bools:
    named = (kb.entities["name"] != "").to_numpy().copy()
    # A column that merely serves as a name, for want of any, does not make one.
    guessed = [at for at, kind in kinds_of_names(kb).items() if kind == Kind.OTHER]
    named[kb.attributes.filter(pl.col("predicate").is_in(guessed))["entity"].to_numpy()] = False
    subject, predicate, _ = (column.to_numpy() for column in kb.relationships)
    named[subject[naming_relationships(kb)[predicate]]] = True
    found: Bools = named
    return found


def _between_things(kb: KnowledgeBase) -> pl.DataFrame:
    """The relationships between two entities that each stand for something."""
    subject, _, target = (column.to_numpy() for column in kb.relationships)
    independent = ~kb.blank & ~auxiliary(kb) & described(kb)
    return kb.relationships.filter(independent[subject] & independent[target] & (subject != target))


def with_related(kb: KnowledgeBase, attributes: list[Attribute]) -> list[Attribute]:
    """The attributes, and those of related entities that duplicates would share.

    Two records of one customer have one address but other orders, which must not keep them apart.
    """
    related = sorted(offered(kb, attributes), key=lambda a: -a.values.height)[:MAX_TRIED]
    if not related:
        return attributes
    values = _values([*related, *(a for a in attributes if a.use == "value")])
    duplicates = _likely_duplicates(kb, attributes, values)
    return attributes + [a for at, a in enumerate(related) if _is_shared(a, at, duplicates)]


def offered(kb: KnowledgeBase, attributes: list[Attribute]) -> list[Attribute]:
    """All attributes that related entities could add to these."""
    if kb.relationships.is_empty():
        return []
    copied, owner = {a.path[0] for a in attributes if len(a.path) > 1}, owners(kb)
    names = _names_of_targets(kb, owner)
    return [
        *_of_details(kb, owner),
        *(a for a in names if a.path[1] != LABEL or a.path[0] not in copied),
    ]


def _of_details(kb: KnowledgeBase, owner: Ints) -> Iterator[Attribute]:
    details = kb.relationships.filter(
        owner[kb.relationships["subject"].to_numpy()] == kb.relationships["object"].to_numpy()
    )
    rows = details.select(via="predicate", entity="subject", owner="object").join(
        kb.attributes, on="entity", maintain_order="left_right"
    )
    for (via, predicate), part in sorted(
        rows.partition_by("via", "predicate", as_dict=True).items()
    ):
        if not is_serial(part["value"]):
            path = kb.predicates[via], kb.predicates[predicate]
            yield Attribute(path, "value", part.select(entity="owner", value="value"))


def _names_of_targets(kb: KnowledgeBase, owner: Ints) -> Iterator[Attribute]:
    """The names of the entities that each one points to, also by way of blank nodes.

    Not a detail's owner, whose name would make all details of namesakes look alike.
    """
    names, blank, helping = kb.entities["name"], kb.blank, auxiliary(kb)
    subject, _, target = (column.to_numpy() for column in kb.relationships)
    edges = kb.relationships.filter(~blank[subject] & (owner[subject] != target))
    edges = edges.select(entity="subject", via="predicate", last=pl.lit(-1, pl.Int32), at="object")
    for _ in range(MAX_HOPS):
        at = edges["at"].to_numpy()
        found = edges.with_columns(value=names.gather(at)).filter(
            ~helping[at], pl.col("value") != ""
        )
        for (via, last), part in sorted(found.partition_by("via", "last", as_dict=True).items()):
            path = kb.predicates[via], LABEL if last < 0 else kb.predicates[last]
            if part["value"].n_unique() > 1:
                yield Attribute(path, "value", part.select("entity", "value"))
        edges = (
            edges.filter(blank[at] & (names.gather(at) == "").to_numpy())
            .join(kb.relationships, left_on="at", right_on="subject", maintain_order="left_right")
            .select("entity", "via", last="predicate", at="object")
        )


def _values(attributes: list[Attribute]) -> pl.DataFrame:
    """`entity`, `value` and `attribute`, which is its position in the list."""
    parts = (
        a.values.select("entity", pl.col("value").str.to_lowercase().hash(), attribute=at)
        for at, a in enumerate(attributes)
    )
    return pl.concat(parts).unique()


def _likely_duplicates(
    kb: KnowledgeBase, attributes: list[Attribute], values: pl.DataFrame
) -> pl.DataFrame:
    """Namesakes `entity` and `other`, with each `attribute` in which they share a rare value."""
    own = kb.entities.select(entity=pl.int_range(pl.len(), dtype=pl.Int32), value="name")
    labels = (a.values.select("entity", "value") for a in attributes if a.use == "name")
    names = pl.concat([own, *labels]).filter(pl.col("value") != "").unique("entity", keep="first")
    names = names.select("entity", name=pl.col("value").str.to_lowercase().hash())
    rare = values.filter(pl.len().over("attribute", "value").is_between(2, RARE))
    rare = rare.join(names, "entity").sort("entity")
    previous = pl.col("entity").shift().over("name", "attribute", "value")
    return rare.select("entity", "attribute", other=previous).drop_nulls()


def _is_shared(attribute: Attribute, at: int, duplicates: pl.DataFrame) -> bool:
    """Whether duplicates agree in it, going by those that another attribute vouches for."""
    pairs = duplicates.filter(pl.col("attribute") != at).select("entity", "other").unique()
    sampled = pl.col("entity").is_in(pl.concat([pairs["entity"], pairs["other"]]).implode())
    words = pl.col("value").str.join(" ").str.to_lowercase().str.split(" ").list.unique()
    own = attribute.values.filter(sampled).group_by("entity").agg(words=words)
    pairs = pairs.join(own, "entity").join(own, left_on="other", right_on="entity")
    if pairs.height < MIN_CASES:
        return attribute.values.height <= ABOUT_ONE * attribute.values["entity"].n_unique()
    one, other = pl.col("words").list, pl.col("words_right").list
    shared = one.set_intersection("words_right").list.len()
    agreeing = pairs.filter(2 * shared > pl.min_horizontal(one.len(), other.len()))
    return agreeing.height >= MIN_AGREEING * pairs.height
