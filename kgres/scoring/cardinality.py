"""How freely an entity may have several matches, which takes duplicates in the other KB."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, best_rival, distinct, is_best, mass
from kgres.ergraph.copies import are_copies
from kgres.ergraph.features import column, weigh
from kgres.ergraph.graph import Pairs
from kgres.ergraph.name_vectors import QUALIFIED
from kgres.propagation.matching import Extra
from kgres.scoring.decoys import decoy_scores
from kgres.scoring.gathering import Gatherer
from kgres.scoring.training import prior_weights
from kgres.settings import Cardinality

Rates = tuple[float, float]

FIXED: dict[Cardinality, Rates] = {"1:1": (0, 0), "1:n": (1, 0), "n:1": (0, 1), "n:m": (1, 1)}
# From this rate on, duplicates are too common for pruning to take them for rivals.
COMMON = 0.1
# From this share of the entities on, copies in both KBs at once are no accident.
COMMON_COPIES = 0.03
# A second match is as easy as the first once this share of the links have a second pair that is as
# good as a typical link. Look-alikes give a few such pairs, so fewer count by their square.
FREE_SHARE = 0.12
# The same, for second pairs that are half as good, beyond what decoys give.
FREE_SURPLUS = 0.2


@dataclass(frozen=True, eq=False)
class Multiplicity:
    """How easily an entity may have a second match. Each field is for the left, then the right."""

    rates: Rates
    """From 0, where a second match is impossible, to 1, where it is as easy as the first."""
    copied: tuple[Bools, Bools]
    """Per entity: are its best candidates copies of each other? Then its own rate is 1."""
    single: tuple[Floats, Floats]
    """Per entity: the prior's factor for staying single, which a second match does not escape."""

    def rate(self, side: int) -> Floats:
        return np.where(self.copied[side], 1, self.rates[side]).astype(np.float32)

    @property
    def extra(self) -> Extra:
        return self.rate(0) * self.single[0], self.rate(1) * self.single[1]


class CardinalityEstimator:
    """Judges from the second pairs of linked entities whether the other KB holds duplicates."""

    def __init__(self, gatherer: Gatherer) -> None:
        self._gatherer = gatherer
        self._decoys = cache(lambda side: decoy_scores(gatherer.task, gatherer.literals, side))

    def multiplicity(self, chosen: Cardinality, pairs: Pairs) -> Multiplicity:
        """Estimate it from these pairs, unless the owner has `chosen` a cardinality."""
        population, features = self._gatherer.population, self._gatherer.features
        left, right = (np.zeros(len(side), bool) for side in population.linkable)
        single = np.ones(len(left), np.float32), np.ones(len(right), np.float32)
        if chosen != "auto":
            return Multiplicity(FIXED[chosen], (left, right), single)
        pairs = pairs.only(population.both_described(pairs.ends))
        # Untrained scores, since training takes second pairs for wrong ones.
        score = weigh(
            features, pairs.evidence, prior_weights(features, self._gatherer.task.fitted.priors)
        )
        for side, copied in enumerate((left, right)):
            entity, one, other = closest_rivals(pairs.ends[side], pairs.ends[1 - side], score)
            first, described = (1 - side) * len(left), self._gatherer.literals.described
            copied[entity] = are_copies(described, one + first, other + first)
        # Where a name fits several others but for their qualifiers, those are namesakes.
        unqualified = np.where(column(features, pairs.evidence, QUALIFIED) > 0, -np.inf, score)
        rates = self._rate(0, pairs, unqualified, left), self._rate(1, pairs, unqualified, right)
        return Multiplicity(rates, without_namesakes(pairs.ends, (left, right), score), single)

    def _rate(self, side: int, pairs: Pairs, score: Floats, copied: Bools) -> float:
        """The rate of `Multiplicity` for one side, from how many links have a good second pair."""
        own, other = pairs.ends[side], pairs.ends[1 - side]
        best, linked = is_best(own, score), pairs.probability > 0.5
        first = linked & best & is_best(other, score) & np.isfinite(score)
        if not (links := int(first.sum())):
            return 0.0
        # Where many entities have proven copies, the others' second matches are easier too.
        rate = float(copied[own[first]].mean())
        # A partner that fits another entity about as well is that one's match, or a namesake.
        unrivalled = np.exp(score - 1) > best_rival(other, np.exp(score))
        further = score[~best & unrivalled & ~copied[own] & (mass(own, first)[own] > 0)]
        typical = np.median(score[first])
        share = max((further >= typical).sum() - 2, 0) / links
        rate = max(rate * (rate > COMMON), (share / FREE_SHARE) ** 2)
        seen = (further >= typical / 2).sum()
        if (surplus := (seen - 2 * np.sqrt(seen)) / links) > COMMON * FREE_SURPLUS:
            decoys, searched = self._decoys(1 - side)
            rate = max(rate, (surplus - (decoys >= typical / 2).sum() / searched) / FREE_SURPLUS)
        return float(min(rate, 1))


def closest_rivals(entity: Ints, partner: Ints, score: Floats) -> tuple[Ints, Ints, Ints]:
    """The entities with two pairs of even odds or better, and their best two partners."""
    rows = np.flatnonzero(score > 0)
    rows = rows[np.lexsort((-score[rows], entity[rows]))]
    leading = np.diff(entity[rows], prepend=-1) > 0
    at = np.flatnonzero(leading[:-1] & ~leading[1:])
    return entity[rows[at]], partner[rows[at]], partner[rows[at + 1]]


def without_namesakes(
    ends: tuple[Ints, Ints], copied: tuple[Bools, Bools], score: Floats
) -> tuple[Bools, Bools]:
    """Unmark as `copied` the entities whose look-alike also stands in their own KB.

    If both KBs list two John Smiths, they are two people and no duplicates. Where that is common,
    both KBs do hold duplicates, and the marks stay.
    """
    likely = score > 0
    twice = likely & copied[0][ends[0]] & copied[1][ends[1]]
    if len(distinct(ends[0][twice])) >= COMMON_COPIES * len(distinct(ends[0][likely])):
        return copied
    left, right = (
        c & (np.bincount(e[twice], minlength=len(c)) == 0)
        for c, e in zip(copied, ends, strict=True)
    )
    return left, right
