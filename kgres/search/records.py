"""An index of one KB's records, which finds the candidates of a few new ones at once."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Ints, distinct, pair_keys
from kgres.compute.partitions import on_threads, split
from kgres.compute.sparse import Matrix
from kgres.kb.model import KnowledgeBase
from kgres.search.nearest import SEARCH_BUDGET, search
from kgres.search.tokens import word_tokens
from kgres.similarity import text
from kgres.similarity.counts import token_keys
from kgres.similarity.literals import idf

# Candidates of each record in each view.
NEAREST = 10
# Words are hashed into so many columns. A collision only adds a candidate.
WIDTH = 1 << 20


class _View:
    """TF-IDF vectors of some rows, each of which belongs to an entity."""

    def __init__(self, owner: Ints, tokens: Matrix) -> None:
        self._owner, self._weights = owner, idf(sparse.column_counts(tokens), tokens.shape[0])
        self._rows = self._unit(tokens)
        self._index = self._rows.T.tocsr()

    def nearest(self, owner: Ints, tokens: Matrix, count: int) -> Ints:
        shared = self._unit(tokens), self._rows, self._index, count, 4 * SEARCH_BUDGET
        found = on_threads(search, shared, split(np.arange(len(owner), dtype=np.int32)))
        rows, others, _ = map(np.concatenate, zip(*found, strict=True))
        return pair_keys(owner[rows], self._owner[others])

    def _unit(self, tokens: Matrix) -> Matrix:
        return sparse.unit_rows(sparse.with_data(tokens, self._weights[tokens.indices]))


class RecordIndex:
    """Of the `wanted` entities: by the spelling of their names, and by all their words."""

    def __init__(self, kb: KnowledgeBase, wanted: Bools) -> None:
        self._kb, self._wanted = kb, wanted
        self._starts = [
            np.searchsorted(table["entity"].to_numpy(), np.arange(len(kb) + 1))
            for table in (kb.attributes, kb.types)
        ]

    @cached_property
    def _views(self) -> list[_View]:
        views = _tokens(self._kb)
        wanted = [(owner, sparse.only_rows(tokens, self._wanted[owner])) for owner, tokens in views]
        return on_threads(_View, (), wanted)

    def candidates(self, new: KnowledgeBase, count: int = NEAREST) -> Ints:
        """The sorted keys of each new entity with its nearest in this KB."""
        each = zip(self._views, _tokens(new), strict=True)
        return distinct(np.concatenate([view.nearest(*own, count) for view, own in each]))

    def part(self, entities: Ints) -> KnowledgeBase:
        """The KB of these sorted entities alone, in time that does not grow with the whole."""
        kb, tables = self._kb, []
        for table, starts in zip((kb.attributes, kb.types), self._starts, strict=True):
            owner, rows = sparse.spans(starts[entities], starts[entities + 1] - starts[entities])
            tables.append(table[rows].with_columns(entity=owner.astype(np.int32)))
        own = kb.entities[entities]
        same_as = kb.same_as.filter(pl.col("subject").is_in(own["iri"].implode()))
        return replace(kb, entities=own, attributes=tables[0], types=tables[1], same_as=same_as)


def _tokens(kb: KnowledgeBase) -> list[tuple[Ints, Matrix]]:
    """Each view's rows, with their entities: the names by their 3-grams, and all by their words."""
    everyone, values = np.arange(len(kb), dtype=np.int32), kb.attributes
    entity = np.r_[everyone, values["entity"].to_numpy()]
    naming = np.r_[everyone >= 0, np.isin(values["predicate"].to_numpy(), kb.name_predicates)]
    texts, ids = text.encode(pl.concat([kb.entities["name"], values["value"]]))
    folded = text.fold(texts)
    plain = text.plain(folded)
    keys = distinct(pair_keys(entity[naming], ids[naming]))
    grams = text.grams(plain.gather(keys & 0xFFFFFFFF))

    cells = word_tokens(folded, plain, np.bincount(ids[naming], minlength=len(texts)) > 0)
    shape = len(texts), WIDTH
    has = sparse.incidence(cells["row"].to_numpy(), token_keys(cells["token"]) % WIDTH, shape)
    row, cell = sparse.spans(has.indptr[ids], np.diff(has.indptr)[ids])
    words_of = sparse.incidence(entity[row], has.indices[cell], (len(kb), WIDTH))
    return [((keys >> 32).astype(np.int32), grams), (everyone, words_of)]
