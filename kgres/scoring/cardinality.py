"""How freely an entity may have several matches, found from the data and the answers.

It is held as two numbers from 0 to 1, for the left and the right entities: the factor on the odds
of each match beyond an entity's first.
"""

from collections.abc import Sequence

import numpy as np

from kgres.arrays import Bools, Floats, Ints, distinct
from kgres.ergraph.graph import Pairs
from kgres.features import Feature, weigh
from kgres.scoring.training import rival_weights, train
from kgres.settings import Cardinality

Freedom = tuple[float, float]

FIXED: dict[Cardinality, Freedom] = {"1:1": (0, 0), "1:n": (1, 0), "n:1": (0, 1), "n:m": (1, 1)}
# Shares of links that are an entity's second or later one. Homonyms alone give up to the first,
# mostly on both sides; from the second on, duplicates are the rule.
CHANCE_SURPLUS = 0.1
FULL_SURPLUS = 0.4
MIN_SURPLUS_LINKS = 3
# Doubtful further links are often wrong anyway, so it takes many refusals to rule them all out.
MIN_REFUSALS = 15


def cardinality_of(freedom: Freedom) -> Cardinality:
    return next(name for name, f in FIXED.items() if f == (freedom[0] > 0, freedom[1] > 0))


def extra_matches(freedom: Freedom, single: Freedom) -> Freedom:
    """The factors for `compete`. A further match lacks the prior's bonus for not staying single."""
    return freedom[0] * single[0], freedom[1] * single[1]


def estimate_freedom(features: Sequence[Feature], pairs: Pairs, seed: int) -> Freedom:
    """Suppose each KB in turn to hold duplicates, and see how many then turn up."""
    surplus = [_surplus(features, pairs, side, seed) for side in (0, 1)]
    left, right = (
        min(own / FULL_SURPLUS, 1) ** 2
        if own > CHANCE_SURPLUS and (own > 2 * other or own > 2.5 * CHANCE_SURPLUS)
        else 0.0
        for own, other in (surplus, surplus[::-1])
    )
    return left, right


def _surplus(features: Sequence[Feature], pairs: Pairs, side: int, seed: int) -> float:
    free, bound = pairs.ends[side], pairs.ends[1 - side]
    probability, surplus, weights = pairs.probability, 0.0, None
    for _ in range(3):
        positive = probability * (probability > 0.5)
        negative = rival_weights(pairs.ends, positive, (1 - side, side))
        weights = train(features, pairs.evidence, positive, negative, seed, weights)
        odds = np.exp(weigh(features, pairs.evidence, weights), dtype=np.float64)
        probability = odds / (1 + np.bincount(bound, odds)[bound])
        linked = free[probability > 0.5]
        further = len(linked) - len(distinct(linked))
        surplus = further / len(linked) if further >= MIN_SURPLUS_LINKS else 0.0
        if surplus < CHANCE_SURPLUS / 2:
            break
    return surplus


def revise_freedom(
    freedom: Freedom, ends: tuple[Ints, Ints], probability: Floats, at: Ints, same: Bools
) -> Freedom:
    """Overturn what the data suggested, where the answers on the pairs `at` plainly refute it."""
    revised = []
    for free, entity in zip(freedom, ends, strict=True):
        confirmed = np.bincount(entity[at[same]], minlength=entity.max() + 1)
        twice = int((confirmed > 1).sum())
        refused = int((~same & (confirmed[entity[at]] > 0) & (probability[at] < 0.1)).sum())
        linked = probability > 0.5
        further = linked[at] & (np.bincount(entity, linked)[entity[at]] > 1)
        if not free and twice >= MIN_SURPLUS_LINKS and twice >= refused / 2:
            free = (twice / (twice + refused)) ** 2
        elif further.sum() >= MIN_REFUSALS and not twice and same[further].mean() < CHANCE_SURPLUS:
            free = 0.0
        revised.append(free)
    return revised[0], revised[1]
