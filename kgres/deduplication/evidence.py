"""The evidence that `link` has on two KBs, for pairs within one: the KB stands on both sides."""

from dataclasses import replace

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import (
    Bools,
    Ints,
    distinct,
    pair_keys,
    scramble,
    split_keys,
    unordered_keys,
)
from kgres.compute.partitions import on_threads, split
from kgres.deduplication.blocking import COMMON
from kgres.deduplication.clustering import chained
from kgres.deduplication.columns import compared_attributes
from kgres.ergraph.blocking import prepare_blocking
from kgres.ergraph.describe import Descriptions, describe
from kgres.ergraph.features import Evidence
from kgres.ergraph.mentions import Mentions
from kgres.ergraph.name_views import meaning_views
from kgres.ergraph.vectors import prepare_measures, similarity_vectors, vector_features
from kgres.kb.auxiliary import described as is_described
from kgres.kb.model import KnowledgeBase
from kgres.progress import Progress, silent
from kgres.scoring.classes import main_classes
from kgres.similarity.compare import Comparison, compare
from kgres.similarity.embedding import Embedder

# Equal descriptions are one entity if they say this much more than it takes to pick one out.
TELLING = 1.5
SAME_NAME = 0.999  # A cosine of 1, but for rounding.


class Within:
    """Finds and measures pairs. Of equal entities only the first, their `original`, searches."""

    def __init__(
        self,
        kb: KnowledgeBase,
        sources: Ints,
        embedder: Embedder | None = None,
        progress: Progress = silent,
    ) -> None:
        self.size, self.classes = len(kb), main_classes(kb)
        described = describe(kb, kb)
        described = replace(described, same_iris=described.same_iris[:0])
        meanings = meaning_views(described, embedder, progress, on_threads, pooled=True)
        self._blocking = prepare_blocking(described, on_threads, meanings)
        self.original, self.searching = _originals(kb, described, self.classes, sources)
        self.first = self.nearest(self.searching)
        self.aligned = compared_attributes(kb, sources, self._blocking, self.first)
        self._measures = prepare_measures(
            described, self.aligned, Mentions.none(described), meanings
        )
        self.features = vector_features(self._measures)

    def nearest(self, among: Bools) -> Ints:
        """Keys of the pairs a < b in which one of these entities is among the other's nearest."""
        among = np.r_[among, np.zeros(self.size, bool)]
        described = replace(self._blocking.described, linkable=among)
        a, b = split_keys(replace(self._blocking, described=described).within(0, among))
        return distinct(unordered_keys(a, b))

    def measure(self, a: Ints, b: Ints) -> Evidence:
        parts = split(a, b + self.size)
        return np.concatenate(on_threads(similarity_vectors, (self._measures,), parts))

    def named_otherwise(self, a: Ints, b: Ints) -> Bools:
        """Per pair: do both have a name, and no name in common?"""
        described = self._blocking.described
        return compare(described.literals, Comparison(described.preferred), a, b).best < SAME_NAME

    def copies(self) -> tuple[Ints, Bools]:
        """Keys of the pairs that chain equal entities, and whether each says enough to be sure.

        Those that say no more than "male, United Kingdom" are no candidates if they are many.
        """
        chains = chained(self.original, 0)
        telling = self._telling()[chains.one]
        kept = telling | (np.bincount(self.original)[self.original[chains.one]] <= COMMON)
        return pair_keys(chains.one, chains.other)[kept], telling[kept]

    def _telling(self) -> Bools:
        described = self._blocking.described
        vocabulary = described.literals.vocabulary
        words = sparse.only_columns(
            sparse.row_range(described.views["words"], 0, self.size),
            (vocabulary.str.len_chars() > 1).to_numpy(),
        )
        holders, count = sparse.column_counts(words[self.searching]), self.searching.sum() + 1
        found: Bools = words @ np.log(count / holders.clip(1)) > TELLING * np.log(count)
        return found


def _originals(
    kb: KnowledgeBase, described: Descriptions, classes: Ints, sources: Ints
) -> tuple[Ints, Bools]:
    """Per entity: the first equal one of its source and class, and whether it looks for others."""
    values, around = (_digests(described, view) for view in ("words", "around"))
    # One that is only mentioned, or has no value, differs from its kind in nothing but its IRI.
    eligible = described.linkable[: len(kb)] & ~kb.blank & (values != 0) & is_described(kb)
    rows = pl.DataFrame({"values": values, "around": around, "class": classes, "source": sources})
    # Nor do values identify a nameless node if others have them too, in other places.
    generic = rows.select(pl.col("around").n_unique().over("values", "source") > 1).to_series()
    eligible &= described.named[: len(kb)] | ~generic.to_numpy()
    everyone = np.arange(len(kb))
    rows = rows.with_columns(entity=everyone, eligible=eligible)
    first = rows.select(pl.col("entity").min().over(*rows.drop("entity").columns)).to_series()
    original = np.where(eligible, first.to_numpy(), everyone)
    return original, eligible & (original == everyone)


def _digests(described: Descriptions, view: str) -> Ints:
    """Per entity: a number that is equal for equal sets of tokens, and 0 for none."""
    digests = np.zeros(described.boundary, np.uint64)
    if view in described.views:
        cells = sparse.row_range(described.views[view], 0, described.boundary).tocoo()
        np.add.at(digests, cells.row, (scramble(cells.col + 1) * 2.0**63).astype(np.uint64))
    return digests
