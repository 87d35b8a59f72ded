"""The values of many nodes, in the forms that distance functions compare."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from anyascii import anyascii
from numpy.typing import NDArray
from scipy import sparse

from kgres.arrays import Floats, Ints, distinct, pair_keys, split_keys

# Shares of letters and words are taken over a value's opening, so that a long text costs no more.
MAX_CHARACTERS = 300
# Word distances pool a node's values. The bound keeps a hub's thousands of neighbours out.
MAX_POOLED = 32
# Tokens are hashed into this many columns: two texts of 50 words collide once in a million.
COLUMNS = 2**31 - 1


@dataclass(frozen=True)
class Lists:
    """A list of items for each node: node i has items[starts[i]:starts[i + 1]]."""

    starts: Ints
    items: NDArray[Any]

    @staticmethod
    def of(nodes: Ints, items: NDArray[Any], size: int) -> "Lists":
        """From items that are sorted by node."""
        return Lists(np.r_[0, np.cumsum(np.bincount(nodes, minlength=size))], items)

    def counts(self, nodes: Ints) -> Ints:
        return self.starts[nodes + 1] - self.starts[nodes]

    def expand(self, nodes: Ints) -> tuple[Ints, NDArray[Any]]:
        """Every item of these nodes, each with the position in `nodes` that it belongs to."""
        rows, offsets = spread(self.counts(nodes))
        return rows, self.items[self.starts[nodes][rows] + offsets]


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """For counts 2, 0, 3: the rows 0, 0, 2, 2, 2 and the offsets 0, 1, 0, 1, 2."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def batches(costs: Ints, most: int) -> list[slice]:
    """Runs of rows that cost about `most` each."""
    turns = np.flatnonzero(np.diff((np.cumsum(costs) - costs) // most)) + 1
    ends = [0, *turns.tolist(), len(costs)]
    return [slice(start, stop) for start, stop in zip(ends, ends[1:], strict=False)]


def numbered(tokens: Ints) -> tuple[Ints, Ints]:
    """Each token's number among the distinct ones, and their counts. Sorting beats argsort."""
    ordered, origins = split_keys(np.sort(pair_keys(tokens, np.arange(len(tokens)))))
    numbers = np.empty(len(tokens), np.int32)
    numbers[origins] = np.cumsum(np.diff(ordered, prepend=ordered[:1]) != 0)
    return numbers, np.bincount(numbers)


def fold(texts: pl.Series) -> pl.Series:
    """Lower-case ASCII words with one space between them."""
    foreign = (texts.str.len_bytes() != texts.str.len_chars()).arg_true()
    if len(foreign):
        texts = texts.clone().scatter(foreign, [anyascii(t) for t in texts.gather(foreign)])
    spaced = texts.str.to_lowercase().str.replace_all(r"[^a-z0-9 ][^a-z0-9]*| [^a-z0-9]+", " ")
    return spaced.str.strip_chars(" ")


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
    def folded(self) -> Lists:
        return self._lists(fold(self.texts))

    @cached_property
    def _openings(self) -> pl.Series:
        return fold(self.texts.str.head(MAX_CHARACTERS))

    @cached_property
    def openings(self) -> Lists:
        return self._lists(self._openings)

    @cached_property
    def numbers(self) -> Lists:
        """The first number in each value: 1995 in "(1995).", 1200.5 in "$1,200.50"."""
        plain = self.texts.str.replace_all(r"(\d),(\d{3})\b", "${1}${2}")
        found = plain.str.extract(r"((?:^-)?(?:^\.)?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)")
        return self._lists(found.cast(pl.Float64, strict=False))

    @cached_property
    def dates(self) -> Lists:
        dates = self.texts.str.head(10).str.to_date("%Y-%m-%d", strict=False)
        return self._lists(dates.cast(pl.Int32).cast(pl.Float64))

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
        lengths = texts.str.len_bytes().to_numpy().astype(np.int64)
        letters = np.frombuffer(f" {' '.join(texts.to_list())} ".encode(), np.uint8).astype(int)
        rows, _ = spread(lengths)
        at = np.arange(len(rows)) + rows
        return self.matrix(nodes[rows], letters[at] << 16 | letters[at + 1] << 8 | letters[at + 2])

    def weighted_with(self, other: "Values") -> list[Any]:
        """The TF-IDF vectors of these words and of the other's."""
        if other not in self._weighted:
            same = other is self
            self._weighted[other] = (
                tfidf(self.words) * 2 if same else tfidf(self.words, other.words)
            )
        return self._weighted[other]

    def matrix(self, nodes: Ints, tokens: Ints) -> Any:
        rows, columns = split_keys(distinct(pair_keys(nodes, tokens)))
        starts = Lists.of(rows, columns, self.size).starts.astype(np.int32)
        ones = np.ones(len(rows), np.float32)
        return sparse.csr_array((ones, columns, starts), shape=(self.size, COLUMNS))


def tfidf(*matrices: Any) -> list[Any]:
    """Token matrices with rows of length 1, each token weighted by its rarity in all of them."""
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
