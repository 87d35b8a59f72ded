"""Add what names mean, by an embedding model, to the rankings that their spelling gives."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from kgres.compute.arrays import Floats
from kgres.compute.partitions import on_threads, split
from kgres.kb.model import KnowledgeBase
from kgres.progress import Progress
from kgres.search.index import entity_index
from kgres.search.ranking import Relevance
from kgres.similarity import meanings, text
from kgres.similarity.embedding import Embedder, unit

# The most that a name scores by its meaning, so that an equal name comes first.
MOST = 0.9


class MeaningIndex:
    def __init__(self, kb: KnowledgeBase, embedder: Embedder, progress: Progress) -> None:
        """Embed the names of a KB, which must have some, and note how alike they are by chance."""
        self._embedder = embedder
        names, self._row = text.encode(entity_index(kb).names)
        vectors = embedder.vectors(names.to_list(), progress)
        self._centre = meanings.centre_of(vectors)
        self._whitening = meanings.whitening(vectors - self._centre)
        self._vectors, rows = self._placed(vectors), np.arange(len(names))
        shared = self._vectors, rows, self._vectors
        self._chance = np.concatenate(on_threads(meanings.chance_of, shared, split(rows)))

    def widen(self, queries: Sequence[str], rankings: Iterator[Relevance]) -> Iterator[Relevance]:
        """Each query's ranking, in which a name counts by its spelling or else by its meaning."""
        for query, ranking in zip(queries, rankings, strict=True):
            # The words of an id or an IRI are no query.
            if not any(map(str.isalpha, query)) or ranking.score.max() > 1:
                yield ranking
                continue
            cosines = self._placed(self._embedder.passing([query])) @ self._vectors.T
            own = meanings.mean_of_nearest(cosines)
            alike = MOST * meanings.beyond_chance(cosines[0], own, self._chance)[self._row]
            score = ranking.score.copy()
            np.maximum.at(score, ranking.index.owner, alike)
            yield replace(ranking, score=score, cosine=np.maximum(ranking.cosine, alike))

    def _placed(self, vectors: Floats) -> Floats:
        return unit((vectors - self._centre) @ self._whitening)
