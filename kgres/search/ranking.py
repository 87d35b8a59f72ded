"""Rank a KB's entities for a query that a person typed.

It scores every entity, and forgives words that are cut short or misspelt. The search for candidates
between two KBs does neither: it reads only rare tokens, to stay linear.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from urllib.parse import quote

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import Bools, Floats, Ints
from kgres.kb.iris import repair_iri
from kgres.kb.model import KnowledgeBase
from kgres.search.index import EntityIndex, entity_index, token_weights
from kgres.similarity import text

# The share of the score that the query's words have. The rest is the spelling of the best name,
# which prefers the name that has little else, and bridges words written apart or together.
WORD_SHARE = 0.4
# Without a word in common, a name less alike than this shares a few 3-grams by chance.
MIN_SPELLING = 0.3
# An id comes before an equal name, which scores 1.
_BY_ID = 2


@dataclass(frozen=True)
class Hit:
    entity: int
    """A position in `kb.entities`."""
    score: float
    """Up to 1, which an equal name or id gets. It orders hits, and is no probability."""
    name: str
    """The entity's name or synonym that is most like the query; "" if it has none."""
    by_id: bool
    """Whether the query is the entity's IRI, the last part of it, or its id in a table."""
    meant: float
    """How much of the score a name's meaning adds to its spelling."""


@dataclass(frozen=True, eq=False)
class Relevance:
    """How well each entity fits one query."""

    index: EntityIndex
    score: Floats
    cosine: Floats
    """Of the query's 3-grams with each of the index's names."""
    spelled: Floats
    """The `score` as it is without a model."""

    def hits(self, entities: Ints) -> list[Hit]:
        """These entities with their scores, each under its name that is most like the query."""
        owner = self.index.owner
        starts, ends = owner.searchsorted(np.array([entities, entities + 1], owner.dtype))
        names = [
            self.index.names[first + int(self.cosine[first:end].argmax())] if end > first else ""
            for first, end in zip(starts.tolist(), ends.tolist(), strict=True)
        ]
        scores, meant = self.score[entities], self.score[entities] - self.spelled[entities]
        found = zip(entities.tolist(), scores.tolist(), names, meant.tolist(), strict=True)
        return [Hit(e, round(min(s, 1), 5), name, s == _BY_ID, m) for e, s, name, m in found]


def search(
    kb: KnowledgeBase, query: str, limit: int = 10, within: Bools | None = None
) -> list[Hit]:
    """The entities that fit the query, best first.

    The query is an IRI, an id, or words in any order, each of which may be cut short or misspelt.
    Names and synonyms count more than other values. `within` has a flag for each entity of the
    KB, and only those flagged are found.
    """
    [ranking] = rank(kb, [query])
    return ranking.hits(best(ranking.score if within is None else ranking.score * within, limit))


def rank(kb: KnowledgeBase, queries: Sequence[str]) -> Iterator[Relevance]:
    """Score every entity for each query. The queries are read together, which is quicker."""
    index = entity_index(kb)
    # Half a surrogate pair, which JSON can carry, is no text to polars.
    queries = [query.encode(errors="replace").decode().strip() for query in queries]
    texts = pl.Series(queries, dtype=pl.String).str.slice(0, text.MAX_GRAM_CHARACTERS)
    folded = text.fold(texts)
    plain = text.plain(folded)
    words, vocabulary = text.words(texts, folded, plain)
    grams = sparse.unit_rows(sparse.scale_columns(text.grams(plain), index.gram_weights))
    spelled, identified = vocabulary.to_list(), _identified(kb, index, queries)
    for row in range(len(queries)):
        own = slice(*grams.indptr[row : row + 2])
        cosine = grams.data[own] @ index.grams[grams.indices[own]]
        spelling = np.zeros(len(kb), np.float32)
        np.maximum.at(spelling, index.owner, cosine)
        typed = words.indices[slice(*words.indptr[row : row + 2])]
        coverage = _coverage(index, [spelled[word] for word in typed])
        score = WORD_SHARE * coverage + (1 - WORD_SHARE) * spelling
        score *= (coverage > 0) | (spelling >= MIN_SPELLING)
        if len(identified[row]) and "://" in queries[row]:
            score[:] = 0  # The words of a known IRI are no query.
        score[identified[row]] = _BY_ID
        yield Relevance(index, score, cosine, score)


def _identified(kb: KnowledgeBase, index: EntityIndex, queries: Sequence[str]) -> list[Ints]:
    """For each query, the entities that have it as their IRI, or as their id in a namespace."""
    iris = []
    for query in queries:
        iris.append(repair_iri(query.removeprefix("<").removesuffix(">")))
        # A table's ids are percent-encoded in full, other IRIs only where they must be.
        for local in (quote(query, safe=""), query):
            iris += [space + local if query else "" for space in index.namespaces]
    ids = kb.ids(iris).reshape(len(queries), 1 + 2 * len(index.namespaces))
    return [row[row >= 0] for row in ids]


def _coverage(index: EntityIndex, words: list[str]) -> Floats:
    """Per entity, the share of the words that it has, the rare ones counting more."""
    holders = index.holders
    covered, total = np.zeros(holders.shape[1], np.float32), 0.0
    for word in words:
        readings, fit = index.vocabulary.readings(word)
        starts = holders.indptr[readings]
        counts = holders.indptr[readings + 1] - starts
        reading, cell = sparse.spans(starts, counts)
        held = np.zeros_like(covered)
        np.maximum.at(held, holders.indices[cell], fit[reading] * holders.data[cell])
        # A word is as rare as its best reading.
        weight = float(token_weights(counts[fit == fit.max(initial=0)].sum(), len(covered)))
        covered += weight * held
        total += weight
    return covered / max(total, 1)


def best(score: Floats, limit: int) -> Ints:
    """The positions of the highest scores above 0. Ties go by position, and so by IRI."""
    found = np.flatnonzero(score > 0)
    if 0 < limit < len(found):
        found = found[score[found] >= np.partition(score[found], -limit)[-limit]]
    return found[np.argsort(-score[found], kind="stable")[: max(limit, 0)]]
