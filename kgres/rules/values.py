"""The values of many nodes, in the forms that distance functions compare."""

from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from scipy import sparse

from kgres.compute.arrays import Floats, Ints, distinct, pair_keys, split_keys, spread
from kgres.kb.adjacency import Lists
from kgres.similarity import text
from kgres.similarity.dates import day_numbers
from kgres.similarity.places import read_points
from kgres.similarity.quantities import first_numbers
from kgres.similarity.units import DIMENSIONS
from kgres.similarity.values import is_unknown, read_values

# Shares of letters and words are taken over a value's opening, so that a long text costs no more.
MAX_CHARACTERS = 300
# Word distances pool a node's values. The bound keeps a hub's thousands of neighbours out.
MAX_POOLED = 32
# Tokens are hashed into this many columns: two texts of 50 words collide once in a million.
COLUMNS = 2**31 - 1


def numbered(tokens: Ints) -> tuple[Ints, Ints]:
    """Number the distinct tokens from 0. Gives each token's number, and each number's count.

    It is `np.unique` with an inverse and counts, but quicker, since it needs no argsort.
    """
    ordered, origins = split_keys(np.sort(pair_keys(tokens, np.arange(len(tokens)))))
    numbers = np.empty(len(tokens), np.int32)
    numbers[origins] = np.cumsum(np.diff(ordered, prepend=ordered[:1]) != 0)
    return numbers, np.bincount(numbers)


def hashed(tokens: pl.Series) -> Ints:
    return (tokens.hash() % COLUMNS).to_numpy()


class Values:
    """Texts sorted by node. Each form is made when first asked for."""

    def __init__(self, nodes: Ints, texts: pl.Series, size: int, pool: int = MAX_POOLED) -> None:
        self.nodes, self.texts, self.size, self.pool = nodes, texts, size, pool
        self._weighted: dict[Values, list[Any]] = {}

    def _lists(self, items: pl.Series) -> Lists:
        given = items != "" if items.dtype == pl.String else items.is_finite().fill_null(False)
        return Lists.of(self.nodes[given.to_numpy()], items.filter(given).to_numpy(), self.size)

    @cached_property
    def raw(self) -> Lists:
        return self._lists(self.texts)

    @cached_property
    def canonical(self) -> Lists:
        return self._lists(read_values(self.texts)["canonical"])

    @cached_property
    def meanings(self) -> Lists:
        """Records of `read_values` for the known values, with texts as hashes and 0 for none."""
        read, texts = read_values(self.texts), pl.col("canonical", "dimension", "time")
        given = ~is_unknown(self._openings, read)
        found = read.filter(given).select(
            pl.when(texts != "").then(texts.hash()).otherwise(0),
            pl.col("number", "date", "precision", "latitude", "longitude").cast(pl.Float64),
        )
        return Lists.of(self.nodes[given.to_numpy()], found.to_numpy(structured=True), self.size)

    @cached_property
    def points(self) -> Lists:
        found = read_points(self.texts)
        given = found["latitude"].is_not_null()
        records = found.filter(given).to_numpy(structured=True)
        return Lists.of(self.nodes[given.to_numpy()], records, self.size)

    @cached_property
    def folded(self) -> Lists:
        return self._lists(text.plain(text.fold(self.texts, limit=None)))

    @cached_property
    def _openings(self) -> pl.Series:
        return text.plain(text.fold(self.texts, MAX_CHARACTERS))

    @cached_property
    def openings(self) -> Lists:
        return self._lists(self._openings)

    @cached_property
    def numbers(self) -> Lists:
        """Records with the columns of `first_numbers`; a dimension is a number, and 0 for none."""
        found = first_numbers(self.texts)
        dimension = pl.col("dimension").cast(pl.Enum(["", *DIMENSIONS])).to_physical()
        given = found["number"].is_not_null()
        records = found.filter(given).with_columns(dimension).to_numpy(structured=True)
        return Lists.of(self.nodes[given.to_numpy()], records, self.size)

    @cached_property
    def dates(self) -> Lists:
        return self._lists(day_numbers(self.texts))

    @cached_property
    def pooled(self) -> tuple[Ints, pl.Series]:
        _, rank = spread(np.bincount(self.nodes))
        kept = (rank < self.pool) & (self._openings != "").to_numpy()
        return self.nodes[kept], self._openings.filter(kept)

    @cached_property
    def words(self) -> Any:
        """Nodes by hashed words, 1 where the node has the word."""
        nodes, texts = self.pooled
        if not len(nodes):
            return self.matrix(nodes, nodes)
        words = texts.str.split(" ")
        tokens = hashed(words.explode())
        return self.matrix(np.repeat(nodes, words.list.len().to_numpy()), tokens)

    @cached_property
    def trigrams(self) -> Any:
        nodes, texts = self.pooled
        rows, trigrams = text.running_trigrams(texts)
        return self.matrix(nodes[rows], trigrams)

    def weighted_with(self, other: "Values") -> list[Any]:
        """The TF-IDF vectors of these words and of the other's."""
        if other not in self._weighted:
            same = other is self
            self._weighted[other] = (
                tfidf(self.words) * 2 if same else tfidf(self.words, other.words)
            )
        return self._weighted[other]

    def matrix(self, nodes: Ints, tokens: Ints) -> Any:
        """A sparse matrix of nodes by hashed tokens, with a 1 for each (node, token) given."""
        rows, columns = split_keys(distinct(pair_keys(nodes, tokens)))
        starts = Lists.of(rows, columns, self.size).starts.astype(np.int32)
        ones = np.ones(len(rows), np.float32)
        return sparse.csr_array((ones, columns, starts), shape=(self.size, COLUMNS))


def tfidf(*matrices: Any) -> list[Any]:
    """Token matrices with rows of length 1, each token weighted by its rarity in all of them.

    The weight is log(1 + rows / rows with the token), in double precision. Stored rules hold
    thresholds on it, so it cannot be the scorer's `tf_idf`, whose formula differs and whose
    rounding would put equal texts above a distance of 0.
    """
    tokens = np.concatenate([matrix.indices for matrix in matrices])
    token, counts = numbered(tokens)
    documents = sum(np.count_nonzero(np.diff(matrix.indptr)) for matrix in matrices)
    rarity: Floats = np.log1p(documents / counts)[token]
    weighted = []
    for matrix in matrices:
        weights, rarity = rarity[: matrix.nnz], rarity[matrix.nnz :]
        rows, _ = spread(np.diff(matrix.indptr))
        weights = weights / np.sqrt(np.bincount(rows, weights**2))[rows]
        weighted.append(sparse.csr_array((weights, matrix.indices, matrix.indptr), matrix.shape))
    return weighted


def compact(matrix: Any) -> Any:
    """A token matrix without its empty columns."""
    columns, counts = numbered(matrix.indices)
    return sparse.csr_array((matrix.data, columns, matrix.indptr), (matrix.shape[0], len(counts)))
