"""Find the entities that have a query's values, however each is written."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np
import polars as pl

from kgres.compute.arrays import Floats, Ints
from kgres.reconcile.catalogue import Catalogue
from kgres.reconcile.namesakes import span
from kgres.reconcile.queries import Query
from kgres.search.index import token_weights
from kgres.similarity.text import encode
from kgres.similarity.values import read_values


class ValueIndex:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue = catalogue
        # A property is indexed when it is first asked for; most never are.
        self._index = cache(self._build)

    def shares(self, queries: Sequence[Query]) -> Iterator[Floats | None]:
        """Per query and entity: its share of the query's values, the rare ones counting more."""
        texts = [
            {p: list(map(self._catalogue.text_of, v)) for p, v in q.conditions.items()}
            for q in queries
        ]
        every = [text for query in texts for values in query.values() for text in values]
        hashes = _hashes(pl.Series(every)).tolist() if every else []
        hash_of, size = dict(zip(every, hashes, strict=True)), len(self._catalogue.kb)
        for query in texts:
            held, total = np.zeros(size, np.float32), 0.0
            for pid, values in query.items():
                indexes = map(self._index, self._catalogue.properties.find(pid))
                holders = np.concatenate(
                    [found[span(keys, hash_of[v])] for keys, found in indexes for v in values]
                )
                weight = float(token_weights(np.array(min(len(holders), size)), size))
                held[holders] += weight
                total += weight
            yield held / total if query else None

    def _build(self, predicate: int) -> tuple[Ints, Ints]:
        """The sorted hashes of the property's values, and whose each is."""
        statements = self._catalogue.statements(predicate)
        values, value_of = encode(statements["value"])
        hashes = _hashes(values)[value_of]
        order = np.argsort(hashes)
        return hashes[order], statements["entity"].to_numpy()[order]


def _hashes(texts: pl.Series) -> Ints:
    """A hash of each text's canonical form. A collision only adds a candidate to compare."""
    return read_values(texts)["canonical"].hash().to_numpy()
