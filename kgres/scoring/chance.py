"""Hold each pair against chance: how many pairs would score as well if nothing matched?

Two kinds of pair are known to be no match: runners-up across the KBs, and decoys within one. Where
best pairs are no more common at some score than those are, that score is what chance gives. The
ratio of the two counts is the inverse of a local false discovery rate (Efron et al., 2001).
"""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, is_best
from kgres.scoring.decoys import Decoys
from kgres.scoring.population import Population

# Scores are counted in bins of this width, between these bounds, and smoothed over one log-odds.
BIN, LOWEST, HIGHEST = 0.25, -20, 30
_BINS = int((HIGHEST - LOWEST) / BIN) + 1
# Added to both counts, so that a handful of pairs prove nothing either way.
PSEUDO_COUNT = 2
# Best pairs should be this much commoner than runners-up, as a log. Each unit less costs so much.
EXPECTED_EXCESS, DEFICIT_COST = 0.8, 0.17
# Data is clean where the typical link scores above the first. Each unit that a pair stays below
# that link then costs the second, for at most so many units.
CLEAN, CLEAN_COST, MAX_SHORTFALL = 6.0, 0.6, 5.0
# Most matches hide among the decoys, so each that stands out vouches for so many. A few links need
# no proof, since none could be had for them.
LINKS_PER_SURPLUS, UNPROVEN_LINKS = 6, 10


@dataclass(frozen=True, eq=False)
class Excess:
    """Per pair: the log of how much commoner best pairs of its score and class are than..."""

    over_runners_up: Floats
    over_decoys: Floats


def excess(
    ends: tuple[Ints, Ints],
    score: Floats,
    population: Population,
    decoys: Decoys,
    decoy_score: Floats,
    duplicate_rate: float,
) -> Excess:
    """Counted per entity of the smaller KB, which has this rate. `decoys` are of the larger."""
    smaller, own_classes = population.smaller, population.classes[decoys.side]
    best, nearest = [is_best(entity, score) for entity in ends], is_best(decoys.one, decoy_score)
    bins, classes, size = _bins(score), own_classes[ends[decoys.side]], int(own_classes.max()) + 1
    mutual, runner_up = best[0] & best[1], ~best[smaller]
    stands_for = population.sizes[smaller] / max(decoys.searched, 1)
    counts = [
        _density(bins[mutual], classes[mutual], size),
        _density(bins[runner_up], classes[runner_up], size) * max(1 - 2 * duplicate_rate, 0),
        _density(_bins(decoy_score[nearest]), own_classes[decoys.one[nearest]], size) * stands_for,
    ]
    own, *others = (np.log(count + PSEUDO_COUNT).astype(np.float32) for count in counts)
    return Excess(*((own - other)[classes, bins] for other in others))


def chance_log_odds(found: Excess) -> Floats:
    cost: Floats = DEFICIT_COST * np.minimum(found.over_runners_up - EXPECTED_EXCESS, 0)
    return cost


def shortfall_log_odds(score: Floats, classes: Ints, linked: Bools) -> Floats:
    """Where the typical link of a class is beyond all doubt, the data is clean: less is suspect."""
    typical = np.zeros(classes.max(initial=0) + 1, np.float32)
    for at in np.unique(classes[linked]):
        typical[at] = np.median(score[linked & (classes == at)])
    level = typical[classes]
    cost: Floats = -CLEAN_COST * np.clip(level - score, 0, np.clip(level - CLEAN, 0, MAX_SHORTFALL))
    return cost


def proven_share(
    ends: tuple[Ints, Ints],
    score: Floats,
    linked: Bools,
    population: Population,
    decoys: Decoys,
    decoy_score: Floats,
) -> Floats:
    """Per pair: the share of its class's links that may count towards the overlap.

    Links raise the prior, which brings more links. To keep that circle from feeding on look-alikes,
    there must be some score above which best pairs clearly outnumber decoys.
    """
    smaller, classes = population.smaller, population.classes[decoys.side]
    best, nearest = is_best(ends[smaller], score), is_best(decoys.one, decoy_score)
    own, size = classes[ends[decoys.side]], int(classes.max()) + 1
    stands_for = population.sizes[smaller] / max(decoys.searched, 1)
    seen, sampled = (
        np.cumsum(_counts(_bins(values), of, size)[:, ::-1], axis=1)
        for values, of in (
            (score[best], own[best]),
            (decoy_score[nearest], classes[decoys.one[nearest]]),
        )
    )
    chance, noise = stands_for * sampled, np.sqrt(seen + stands_for**2 * sampled)
    # Chance cannot give more pairs than there are. If decoys do, their source is unlike the other.
    bias = np.minimum((seen + 2 * noise + 1) / (chance + 1), 1).min(axis=1, keepdims=True)
    surplus = np.maximum(seen - bias * chance - 2 * np.sqrt(seen), 0).max(axis=1)
    links = np.bincount(own[linked], minlength=size)
    share: Floats = np.minimum((LINKS_PER_SURPLUS * surplus + UNPROVEN_LINKS) / (links + 1), 1)
    return share.astype(np.float32)[own]


def _bins(score: Floats) -> Ints:
    return ((np.clip(score, LOWEST, HIGHEST) - LOWEST) / BIN).astype(np.int32)


def _counts(bins: Ints, classes: Ints, size: int) -> Ints:
    """Classes by bins."""
    return np.bincount(classes * _BINS + bins, minlength=size * _BINS).reshape(size, _BINS)


def _density(bins: Ints, classes: Ints, size: int) -> Floats:
    apart = BIN * np.abs(np.arange(_BINS)[:, None] - np.arange(_BINS))
    smoothed: Floats = _counts(bins, classes, size) @ np.exp(-apart)
    return smoothed
