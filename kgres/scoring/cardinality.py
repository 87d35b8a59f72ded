"""How freely an entity may have several matches, which takes duplicates in the other KB.

An entity may have two partners that are copies of each other. Beyond that, only one KB is taken to
hold duplicates: look-alikes give second pairs in both directions, so the surplus of one counts.
"""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, best_rival, distinct, is_best
from kgres.ergraph.copies import are_copies
from kgres.ergraph.features import column, weigh
from kgres.ergraph.graph import Pairs
from kgres.ergraph.name_vectors import QUALIFIED, has_substitution
from kgres.propagation.matching import Extra
from kgres.scoring.gathering import Gatherer
from kgres.scoring.population import Population
from kgres.scoring.training import prior_weights
from kgres.settings import Cardinality

Rates = tuple[float, float]

FIXED: dict[Cardinality, Rates] = {"1:1": (0, 0), "1:n": (1, 0), "n:1": (0, 1), "n:m": (1, 1)}
# From this rate on, duplicates are too common for pruning to take them for rivals.
COMMON = 0.1
# From this share of the entities on, copies in both KBs at once are no accident.
COMMON_COPIES = 0.03
# Second pairs in one direction stand for so many look-alikes in the other, as KBs differ in size.
LOPSIDED = 2
# Second matches begin at the first of these surpluses per link, and are free from the second on.
SURPLUS = 0.03, 0.1
# What a second pair counts that scores half of a typical link, and how many count for nothing.
HALF_AS_GOOD, BY_CHANCE = 0.3, 2
# Where few entities are linked, many of the links are chance. So they count as this share at least.
LEAST_LINKED = 0.5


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


def estimate_multiplicity(gatherer: Gatherer, chosen: Cardinality, pairs: Pairs) -> Multiplicity:
    """Estimate it from these pairs, unless the owner has `chosen` a cardinality."""
    population, features = gatherer.population, gatherer.features
    left, right = (np.zeros(len(side), bool) for side in population.linkable)
    single = np.ones(len(left), np.float32), np.ones(len(right), np.float32)
    if chosen != "auto":
        return Multiplicity(FIXED[chosen], (left, right), single)
    pairs = pairs.only(population.both_described(pairs.ends))
    # Untrained scores, since training takes second pairs for wrong ones.
    score = weigh(features, pairs.evidence, prior_weights(features, gatherer.task.fitted.priors))
    for side, copied in enumerate((left, right)):
        entity, one, other = closest_rivals(pairs.ends[side], pairs.ends[1 - side], score)
        first = (1 - side) * len(left)
        copied[entity] = are_copies(gatherer.literals.described, one + first, other + first)
    # Namesakes with their qualifiers, and look-alikes, fit one name without being duplicates.
    judged = np.where(column(features, pairs.evidence, QUALIFIED) > 0, -np.inf, score)
    plain = ~has_substitution(features, pairs.evidence) & (score > 0)
    seen = np.array(
        [
            _second_pairs(side, copied, population, pairs, judged, plain)
            for side, copied in enumerate((left, right))
        ]
    )
    rates = tuple(np.interp(seen - LOPSIDED * seen[::-1], SURPLUS, (0, 1)).tolist())
    rates = gatherer.task.rates or rates
    return Multiplicity(rates, without_namesakes(pairs.ends, (left, right), score), single)


def _second_pairs(
    side: int, copied: Bools, population: Population, pairs: Pairs, score: Floats, plain: Bools
) -> float:
    """How many good further partners a linked entity of this side has, on average.

    Only `plain` pairs count: where the KBs share little, poor second pairs are as common as first
    ones. Those of a `copied` entity are allowed already.
    """
    own, other, classes = pairs.ends[side], pairs.ends[1 - side], population.classes[1 - side]
    best = is_best(own, score)
    first = (pairs.probability > 0.5) & best & is_best(other, score) & np.isfinite(score)
    if not first.any():
        return 0.0
    # A partner that fits another entity about as well is that one's match, or a namesake.
    unrivalled = np.exp(score - 1) > best_rival(other, np.exp(score))
    # And one of another class than the first partner is no duplicate of it.
    kind = np.full(own.max() + 1, -1)
    kind[own[first]] = classes[other[first]]
    further = plain & ~best & ~copied[own] & unrivalled & (classes[other] == kind[own])
    typical = np.median(score[first])
    counts = np.where(score >= typical, 1, HALF_AS_GOOD * (score >= typical / 2))
    linked = max(first.sum(), LEAST_LINKED * min(population.sizes))
    return float(max(counts[further].sum() - BY_CHANCE, 0) / linked)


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
