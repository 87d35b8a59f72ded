"""The inverted indexes of one KB. Once built they are only read, so threads share them."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Lock
from weakref import WeakKeyDictionary

import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Floats, Ints
from kgres.compute.sparse import Matrix
from kgres.kb.model import KnowledgeBase
from kgres.search.vocabulary import Vocabulary
from kgres.similarity import text
from kgres.similarity.literals import idf

# What a word counts in another value than a name. Below any prefix or misspelling of a name.
OTHER_VALUE = 0.4
# A bare id is tried in each of the KB's commonest namespaces.
MAX_NAMESPACES = 50


@dataclass(frozen=True, eq=False)
class EntityIndex:
    names: pl.Series
    """Every name and synonym, by entity, each entity's best name first."""
    owner: Ints
    """The entity of each name."""
    grams: Matrix
    """3-gram by name: the names' unit TF-IDF vectors."""
    gram_weights: Floats
    vocabulary: Vocabulary
    holders: Matrix
    """Word by entity: 1 in a name, `OTHER_VALUE` elsewhere."""
    namespaces: tuple[str, ...]
    """The commonest first."""


# An index does not refer to its KB, so both go when the KB does.
_indexes: WeakKeyDictionary[KnowledgeBase, EntityIndex] = WeakKeyDictionary()
_building = Lock()


def entity_index(kb: KnowledgeBase) -> EntityIndex:
    """The KB's index, built on first use. Call it early to spare the first search the wait."""
    if kb not in _indexes:
        with _building:
            if kb not in _indexes:
                _indexes[kb] = _build(kb)
    return _indexes[kb]


def token_weights(holders: Ints, total: int) -> Floats:
    """The scorer's IDF plus 1, for tokens that so many of `total` names or entities have.

    A query is short and each of its words is meant, so one that all entities have still counts.
    """
    return 1 + idf(holders, total)


def names_of(kb: KnowledgeBase, predicates: Sequence[int]) -> pl.DataFrame:
    """`entity` and `value`: each entity's best name, then its other values of these predicates."""
    best = kb.entities.select(entity=pl.int_range(pl.len(), dtype=pl.Int32), value="name")
    labels = kb.attributes.filter(pl.col("predicate").is_in(predicates))
    return (
        pl.concat([best, labels.select(best.columns)])
        .filter(pl.col("value") != "")
        .unique(maintain_order=True)
        .sort("entity", maintain_order=True)
    )


def _build(kb: KnowledgeBase) -> EntityIndex:
    names = names_of(kb, kb.name_predicates)
    values = pl.concat([names, kb.attributes.select(names.columns)])
    texts, text_of = text.encode(values["value"])
    folded = text.fold(texts)
    plain = text.plain(folded)
    words, vocabulary = text.words(texts, folded, plain)

    def holding(count: int) -> Matrix:
        """Which words each entity has in the first values."""
        entities = values["entity"].to_numpy()[:count]
        has = sparse.incidence(entities, text_of[:count], (len(kb), len(texts)))
        return sparse.binary(has @ words)

    holders = (1 - OTHER_VALUE) * holding(len(names)) + OTHER_VALUE * holding(len(values))
    grams = text.grams(plain.gather(text_of[: len(names)]))
    gram_weights = token_weights(sparse.column_counts(grams), len(names))
    spaces = kb.entities["iri"].str.extract(r"^(.*[/#:=])").drop_nulls().alias("space")
    commonest = spaces.value_counts().sort(-pl.col("count").cast(pl.Int64), "space")["space"]
    return EntityIndex(
        names=names["value"].rechunk(),
        owner=names["entity"].to_numpy(),
        grams=sparse.unit_rows(sparse.scale_columns(grams, gram_weights)).T.tocsr(),
        gram_weights=gram_weights,
        vocabulary=Vocabulary(vocabulary),
        holders=holders.T.tocsr(),
        namespaces=tuple(dict.fromkeys([*commonest.head(MAX_NAMESPACES), kb.base])),
    )
