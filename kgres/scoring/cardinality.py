"""How freely an entity may have several matches, which takes duplicates in the other KB."""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, best_rival, distinct, is_best
from kgres.ergraph.copies import are_copies
from kgres.ergraph.features import column, weigh
from kgres.ergraph.graph import Pairs
from kgres.ergraph.vectors import QUALIFIED
from kgres.propagation.matching import Extra
from kgres.scoring.gathering import Gatherer
from kgres.scoring.training import prior_weights
from kgres.settings import Cardinality

Rates = tuple[float, float]

FIXED: dict[Cardinality, Rates] = {"1:1": (0, 0), "1:n": (1, 0), "n:1": (0, 1), "n:m": (1, 1)}
# From this rate on, duplicates are common enough to name the cardinality after them.
COMMON = 0.1
# From this share of the entities on, copies in both KBs at once are no accident.
COMMON_COPIES = 0.03
# Decoys are counted this much higher, and an excess over them must pass as many standard errors.
CAUTION = 1.5
# Only the best few of the further matches stand out from the decoys: about one in so many.
VISIBLE = 18
# Second pairs as good as a typical link suggest duplicates, beyond the share that namesakes give
# in any data. But look-alikes give them too, so they count half and only up to a point.
NAMESAKES = 0.01
MAX_UNPROVEN_RATE = 0.35


@dataclass(frozen=True, eq=False)
class Multiplicity:
    """All of it per side: for the left entities, then for the right ones."""

    rates: Rates
    """From 0, where a second match is impossible, to 1, where it is as easy as the first."""
    copied: tuple[Bools, Bools]
    """Per entity: are its best candidates copies of each other? Then its own rate is 1."""
    single: tuple[Floats, Floats]
    """Per entity: the prior's factor for staying single, which a second match does not escape."""

    def rate(self, side: int) -> Floats:
        return np.where(self.copied[side], 1, self.rates[side]).astype(np.float32)

    def with_rates(self, rates: Rates) -> "Multiplicity":
        """Lowering a side's rate to 0 rules out its copies too."""
        left, right = (
            copied & (new > 0 or old == 0)
            for copied, new, old in zip(self.copied, rates, self.rates, strict=True)
        )
        return Multiplicity(rates, (left, right), self.single)

    @property
    def extra(self) -> Extra:
        return self.rate(0) * self.single[0], self.rate(1) * self.single[1]

    @property
    def cardinality(self) -> Cardinality:
        free = [
            bool(rate >= COMMON or c.any()) for rate, c in zip(self.rates, self.copied, strict=True)
        ]
        return next(name for name, rates in FIXED.items() if list(rates) == free)


def estimate_multiplicity(chosen: Cardinality, pairs: Pairs, gatherer: Gatherer) -> Multiplicity:
    """From the duplicates that each KB shows, unless the owner has `chosen` a cardinality."""
    population, features = gatherer.population, gatherer.features
    left, right = (np.zeros(len(side), bool) for side in population.linkable)
    single = np.ones(len(left), np.float32), np.ones(len(right), np.float32)
    if chosen != "auto":
        return Multiplicity(FIXED[chosen], (left, right), single)
    pairs, prior, rates = (
        pairs.only(population.both_described(pairs.ends)),
        prior_weights(features),
        [],
    )
    score = weigh(features, pairs.evidence, prior)
    # Where a name fits several others but for their qualifiers, those are namesakes.
    unqualified = np.where(column(features, pairs.evidence, QUALIFIED) > 0, -np.inf, score)
    for copied, decoys in zip((left, right), reversed(gatherer.decoys), strict=True):
        ends = pairs.ends[1 - decoys.side], pairs.ends[decoys.side]
        entity, one, other = closest_rivals(*ends, score)
        first = decoys.side * len(left)
        copied[entity] = are_copies(gatherer.literals.described, one + first, other + first)
        linked = pairs.probability > 0.5
        chance = weigh(features, decoys.evidence, prior)
        # Where many entities have proven copies, the others' second matches are easier too.
        proven = copied[distinct(ends[0][score > 0])].sum() / max(
            len(distinct(ends[0][score > 0])), 1
        )
        rate = duplicate_rate(ends, unqualified, linked & ~copied[ends[0]], chance, decoys.searched)
        rates.append(max(rate, float(proven) * (proven > COMMON)))
    copies = without_namesakes(pairs.ends, (left, right), score)
    return Multiplicity((rates[0], rates[1]), copies, single)


def duplicate_rate(
    ends: tuple[Ints, Ints], score: Floats, linked: Bools, decoys: Floats, searched: int
) -> float:
    """The rate for the entities of `ends[0]`, from the second pairs of those that have a link.

    `decoys` are the scores of the look-alikes that so many `searched` entities have in the other
    KB. Duplicates show as more second pairs than that; scores are the prior's, not yet trained.
    """
    best = [is_best(entity, score) for entity in ends]
    first = linked & best[0] & best[1] & np.isfinite(score)
    links = int(first.sum())
    if not links:
        return 0.0
    # A partner that fits another entity about as well is that one's match, or a namesake.
    unrivalled = np.exp(score - 1) > best_rival(ends[1], np.exp(score))
    further = score[~best[0] & unrivalled & np.isin(ends[0], ends[0][first])]
    levels = np.quantile(score[first], [0.02, 0.1, 0.25, 0.5])[:, None]
    seen = (further >= levels).sum(axis=1)
    chance = (decoys >= levels).sum(axis=1) * links / max(searched, 1)
    proven = (seen - CAUTION * (chance + np.sqrt(seen))).max() / links
    suggested = VISIBLE / 2 * ((seen[-1] - 2) / links - NAMESAKES)
    return float(np.clip(max(VISIBLE * proven, min(suggested, MAX_UNPROVEN_RATE)), 0, 1))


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
    """Where both KBs hold the same two entities, they are two things, unless that is common."""
    likely = score > 0
    twice = likely & copied[0][ends[0]] & copied[1][ends[1]]
    if len(distinct(ends[0][twice])) >= COMMON_COPIES * len(distinct(ends[0][likely])):
        return copied
    left, right = (
        c & (np.bincount(e[twice], minlength=len(c)) == 0)
        for c, e in zip(copied, ends, strict=True)
    )
    return left, right
