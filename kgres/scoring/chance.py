"""How many of a task's best pairs chance would give: what a look-alike gets if it has no match.

An entity that has a match shows it. Take that match away, and it would be left with its runner-up,
the best partner that nothing else has taken. So runners-up are decoys (Elias and Gygi, 2007). Where
the entities that are still free find partners no more often than the taken ones find runners-up,
those partners are mere leftovers. The two rates are compared as by Mantel and Haenszel (1959).
"""

from dataclasses import dataclass

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, is_best
from kgres.ergraph.features import LEVELS, Evidence
from kgres.scoring.cardinality import COMMON
from kgres.scoring.ranking import Ranking

SCORES = np.arange(-16.0, 35)
# Pairs count for the scores around their own, by a bell of this width.
WIDTH = 2.0
# Where next to no pair has been seen, chance is taken to give this share.
UNSEEN_SHARE = 0.3
# Where second matches occur, runners-up are often duplicates and say little. So the highest share
# falls between these two rates, from the first of these to the second.
RATES, HIGHEST = (COMMON, 0.25), (10, 0.125)
# Entities that lose their best partner try so often in all.
TRIES = 4


@dataclass(frozen=True, eq=False)
class Chance:
    """Pairs are held against those that differ as they do: look-alikes differ in their own ways."""

    columns: Ints
    limits: Floats
    """The features that speak against a pair, and the level from which it has that difference."""
    shares: Floats
    """For each of those, and last for pairs with none: the log of the share at each of SCORES."""

    def __call__(self, evidence: Evidence, score: Floats) -> Floats:
        """The log of the share of such pairs that chance gives, by the worst of its differences."""
        found = np.full(len(score), -np.inf, np.float32)
        for having, curve in zip(self.groups(evidence).T, self.shares, strict=True):
            found[having] = np.maximum(found[having], np.interp(score[having], SCORES, curve))
        return found

    def groups(self, evidence: Evidence) -> Bools:
        """Pairs by the rows of `shares`."""
        having = evidence[:, self.columns] > self.limits
        return np.column_stack([having, ~having.any(axis=1)])


def chance_of(ranking: Ranking) -> Chance:
    features, ends = ranking.features, ranking.pairs.ends
    mined = len(features) - len(ranking.summary.conflicts)
    columns = np.flatnonzero([feature.scale < 0 for feature in features[:mined]])
    limits = np.array([LEVELS / 2 / features[at].most for at in columns])
    # Runners-up, then first pairs.
    counts = np.zeros((2, len(columns) + 1, len(SCORES)))
    chance = Chance(columns, limits, counts[0])
    score = ranking.score.clip(SCORES[0], SCORES[-1]) + 1e-4 * ranking.presumed
    score[ranking.fixed > 0.5] = SCORES[-1]
    exclusive = [ranking.multiplicity.rate(side) < COMMON for side in (0, 1)]
    first, best = _paired_off(ranking, score, exclusive)
    taken = [~first & (own[entity] >= score) for own, entity in zip(best, ends, strict=True)]
    for side, entity in enumerate(ends):
        runners = np.flatnonzero(taken[side] & ~taken[1 - side] & ranking.in_scope)
        runners = runners[is_best(entity[runners], score[runners])]
        second = np.full(len(best[side]), -np.inf)
        second[entity[runners]] = score[runners]
        classes = ranking.population.classes[side]
        counted = ranking.population.wanted[side] & exclusive[side]
        for at, rows in enumerate((runners, np.flatnonzero(first & counted[entity]))):
            free, seeking = (
                _at_most(classes[counted], own[counted], classes[entity[rows]], score[rows])
                for own in (best[side], second)
            )
            # Each counts by the share of the other sort among the entities that still seek.
            weight = (seeking - free if at else free) / np.maximum(seeking, 1)
            pair, group = chance.groups(ranking.pairs.evidence[rows]).nonzero()
            level = (score[rows] - SCORES[0]).round().astype(int)
            np.add.at(counts[at], (group, level[pair]), weight[pair])
    expected, seen = counts @ np.exp(-(((SCORES[:, None] - SCORES) / WIDTH) ** 2) / 2)
    shares = np.log((expected + UNSEEN_SHARE) / (seen + 1))
    # Where things with a match have more namesakes than others, runners-up overstate chance. Pairs
    # that differ in nothing show by how much, if they get a share above 1.
    shares -= np.maximum(shares[-1], 0)
    highest = np.interp(max(ranking.multiplicity.rates), RATES, np.log(HIGHEST))
    return Chance(columns, limits, np.minimum(shares, highest))


def _paired_off(
    ranking: Ranking, score: Floats, exclusive: list[Bools]
) -> tuple[Bools, list[Floats]]:
    """A matching, the best pairs first; and per side and entity the score that takes it, if any."""
    rows, first = np.flatnonzero(ranking.in_scope), np.zeros(len(score), bool)
    best = [np.full(len(own), -np.inf) for own in exclusive]
    for _ in range(TRIES):
        ends, chosen = ranking.pairs.ends_at(rows), np.ones(len(rows), bool)
        for entity, own in zip(ends, exclusive, strict=True):
            chosen &= is_best(entity, score[rows]) | ~own[entity]
        first[rows[chosen]] = True
        for entity, own, found in zip(ends, exclusive, best, strict=True):
            found[entity[chosen & own[entity]]] = score[rows[chosen & own[entity]]]
        rows = rows[~chosen & np.isinf(best[0][ends[0]]) & np.isinf(best[1][ends[1]])]
    return first, best


def _at_most(classes: Ints, values: Floats, asked: Ints, limits: Floats) -> Ints:
    """For each class that is `asked` about: how many of its values are at most its limit."""
    step = 4 * (SCORES[-1] - SCORES[0])
    ordered = np.sort(step * classes + np.maximum(values, SCORES[0] - 1))
    before = ordered.searchsorted(step * (asked - 0.5))
    count: Ints = ordered.searchsorted(step * asked + limits, "right") - before
    return count
