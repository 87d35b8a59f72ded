"""The evidence that `link` has on two KBs, for pairs within one: the KB stands on both sides."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from kgres.compute import sparse
from kgres.compute.arrays import (
    Bools,
    Ints,
    distinct,
    pair_keys,
    scramble,
)
from kgres.compute.partitions import Runner, split
from kgres.compute.sparse import Matrix
from kgres.ergraph.blocking import MANY_ENTITIES, prepare_blocking
from kgres.ergraph.describe import Descriptions
from kgres.ergraph.features import Evidence, Feature, encode
from kgres.ergraph.lists import list_numbers
from kgres.ergraph.mentions import Mentions
from kgres.ergraph.name_vectors import NameMeasures
from kgres.ergraph.name_views import NameView, name_views
from kgres.ergraph.related import owners
from kgres.ergraph.search_plan import SearchPlan
from kgres.ergraph.shared_columns import compared_attributes
from kgres.ergraph.vectors import prepare_measures, similarity_vectors, vector_features
from kgres.kb.auxiliary import described as is_described
from kgres.kb.model import KnowledgeBase

# Equal descriptions are one entity if they say this much more than it takes to pick one out.
TELLING = 1.5
# What more than so many entities say, and that is not telling, is a placeholder (Certus's b).
COMMON = 60
# Where many sources are taken as one. Training finds out how clean they are.
ONE_SOURCE = Feature("from the same source", -2)


class WithinEvidence:
    """Finds and measures pairs within one KB.

    Of entities that are exactly equal only the first, their `original`, looks for candidates.
    """

    def __init__(
        self,
        kb: KnowledgeBase,
        described: Descriptions,
        classes: Ints,
        corrections: Mapping[tuple[str, str], bool],
        run: Runner,
        meanings: Sequence[NameView] = (),
    ) -> None:
        self.size, self.sources, self._run = len(kb), list_numbers(kb), run
        self.described = described
        blocking = prepare_blocking(described, run, [*name_views(described), *meanings])
        self.original, self.searching = _originals(kb, described, classes, self.sources)
        # A small class among large ones might need searches that a sample would not show.
        one_table = kb.relationships.is_empty() and len(distinct(classes[self.searching])) == 1
        large = bool(one_table and self.searching.sum() * described.times >= MANY_ENTITIES)
        self.plan = plan = SearchPlan(blocking.within, self.searching, sampled=large)
        self.aligned = compared_attributes(
            kb, self.sources, blocking, plan.sample, plan.of_sample, corrections
        )
        self.measures = prepare_measures(
            self.described,
            NameMeasures.of(described),
            self.aligned,
            Mentions.none(described),
            meanings,
        )
        self.features = vector_features(self.measures) + [ONE_SOURCE] * bool(self.sources.any())

    def measure(self, a: Ints, b: Ints) -> Evidence:
        parts = split(a, b)
        evidence = np.concatenate(self._run(similarity_vectors, (self.measures,), parts))
        if ONE_SOURCE not in self.features:
            return evidence
        return np.hstack(
            [evidence, encode([ONE_SOURCE], [1.0 * (self.sources[a] == self.sources[b])])]
        )

    def copies(self) -> Ints:
        """Keys of the pairs that chain equal entities.

        Those that say no more than "male, United Kingdom" are no candidates if they are many.
        """
        order = np.argsort(self.original, kind="stable")
        one, other = order[:-1], order[1:]
        few = np.bincount(self.original)[self.original[one]] <= COMMON
        chained = (self.original[one] == self.original[other]) & (few | self._telling()[one])
        return pair_keys(one[chained], other[chained])

    def _telling(self) -> Bools:
        described = self.described
        vocabulary = described.literals.vocabulary
        words = sparse.only_columns(
            described.views["words"],
            (vocabulary.str.len_chars() > 1).to_numpy(),
        )
        holders, count = sparse.column_counts(words[self.searching]), self.searching.sum() + 1
        found: Bools = words @ np.log(count / holders.clip(1)) > TELLING * np.log(count)
        return found


def _originals(
    kb: KnowledgeBase, described: Descriptions, classes: Ints, sources: Ints
) -> tuple[Ints, Bools]:
    """Per entity: the first equal one of its source and class, and whether it looks for others."""
    values = _digests(described.views["words"])
    near = described.surroundings
    around = np.zeros_like(values) if near is None else _digests(near.around())
    # One that is only mentioned, or has no value, differs from its kind in nothing but its IRI.
    eligible = described.linkable & ~kb.blank & (values != 0) & is_described(kb)
    rows = pl.DataFrame({"values": values, "around": around, "class": classes, "source": sources})
    # Nor do values identify a nameless node if others have them too, in other places.
    # Equal details do look for each other, since their owners tell them apart.
    generic = rows.select(pl.col("around").n_unique().over("values", "source") > 1).to_series()
    eligible &= described.named | ~generic.to_numpy() | (owners(kb) >= 0)
    everyone = np.arange(len(kb))
    rows = rows.with_columns(entity=everyone, eligible=eligible, cells=_cells(described, len(kb)))
    first = rows.select(pl.col("entity").min().over(*rows.drop("entity").columns)).to_series()
    original = np.where(eligible, first.to_numpy(), everyone)
    return original, eligible & (original == everyone)


def _cells(described: Descriptions, size: int) -> Ints:
    """Per entity: a digest of which words stand in which column. A return flight is another."""
    words, digests = _digests(described.literals.words), np.zeros(size, np.uint64)
    for at, own in enumerate(c for c in described.columns if c.side == 0):
        np.add.at(digests, own.entity, words[own.literal] * np.uint64(2 * at + 1))
    return digests


def _digests(tokens: Matrix) -> Ints:
    """Per entity: a number that is equal for equal sets of tokens, and 0 for none."""
    codes = (scramble(np.arange(tokens.shape[1]) + 1) * 2.0**63).astype(np.uint64)
    sums = np.zeros(tokens.nnz + 1, np.uint64)
    np.cumsum(codes[tokens.indices], out=sums[1:])
    digests: Ints = np.diff(sums[tokens.indptr])
    return digests
