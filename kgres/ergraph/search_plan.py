"""Learn from a sample how far a large table must search for its candidates.

Nearly all of a record's nearest others are hopeless. So only a sample of the records searches in
full. Once its pairs are scored, the others use just the searches that found the likely pairs, and
keep just what is as near as those were.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from kgres.compute.arrays import (
    Bools,
    Floats,
    Ints,
    distinct,
    is_best,
    positions,
    scramble,
    sigmoid,
    unordered_keys,
)
from kgres.ergraph.blocking import Search
from kgres.search.nearest import SEARCH_BUDGET, Found

# So many records search in full.
SAMPLE = 3_000
# Each search is tried with this budget first. A table with rare values needs no more.
QUICK = SEARCH_BUDGET // 10
# A search is left out if it adds less than this share of the sample's likely pairs. Those that stay
# drop their least near pairs, up to a quarter of that in all. The true loss is less, since the
# whole table seeks each pair from both its ends.
LOSS, TRIMMED = 0.01, 0.0025
# So many of the sample's best pairs count as likely, however low they score. Where duplicates are
# few, the sample's own would not show how far apart they can lie.
MIN_LIKELY = 300
# A pair with these log-odds is not worth finding.
UNLIKELY = -3.0


@dataclass(frozen=True)
class Step:
    """One of a table's searches, by its number, with how far it reads and what it keeps."""

    search: int
    budget: int = SEARCH_BUDGET
    least: float = -np.inf
    """The nearness below which pairs are dropped."""

    def keys(self, found: Found) -> Ints:
        """Those of the pairs a < b that it keeps."""
        a, b, nearness = found
        kept = (a != b) & (nearness >= self.least)
        return distinct(unordered_keys(a[kept], b[kept]))


class SearchPlan:
    """Finds the candidates within one KB. Unless it is `sampled`, all entities search in full.

    `searches` gives the ways to search among some entities.
    """

    def __init__(
        self, searches: Callable[[Bools], Sequence[Search]], searching: Bools, sampled: bool
    ) -> None:
        self._searches, self._searching, self.sampled = searches, searching, sampled
        drawn = scramble(np.arange(len(searching))) * searching.sum() < SAMPLE
        self.sample = searching & drawn if sampled else searching
        found = [search(self.sample, SEARCH_BUDGET) for search in searches(searching)]
        self._steps = [Step(number) for number in range(len(found))]
        self.of_sample = _united(map(Step.keys, self._steps, found))
        self.first = self.of_sample
        """The candidates to begin with. A sample alone would teach wrongly, as its partners lack
        their own duplicates. So every other entity adds its nearest, by a quick search."""
        if sampled:
            self._in_full = found
            self._quick = a, b, nearness = searches(searching)[0](searching, QUICK)
            best = is_best(a, np.where(a == b, -np.inf, nearness)) & (a != b)
            self.first = np.r_[self.first, unordered_keys(a[best], b[best])]

    def further(self, keys: Ints, score: Floats) -> Ints:
        """Make the plan from the log-odds of the `first` pairs. Gives all that it then finds."""
        searches, own = self._searches(self._searching), positions(self.of_sample, keys) >= 0

        def of_sample(number: int, budget: int) -> Found:
            done = budget == SEARCH_BUDGET
            return self._in_full[number] if done else searches[number](self.sample, budget)

        self._steps = needed_steps(of_sample, len(searches), keys[own], score[own])
        found = []
        for step in self._steps:
            done, search = (step.search, step.budget) == (0, QUICK), searches[step.search]
            found.append(step.keys(self._quick if done else search(self._searching, step.budget)))
        del self._quick
        return _united(found)

    def nearest(self, searching: Bools, among: Bools) -> Ints:
        """Keys of the pairs a < b of each searching entity with its nearest `among` some."""
        searches = self._searches(among)
        return _united(s.keys(searches[s.search](searching, s.budget)) for s in self._steps)


def _united(keys: Iterable[Ints]) -> Ints:
    return distinct(np.concatenate([np.zeros(0, np.int64), *keys]))


def needed_steps(
    search: Callable[[int, int], Found], count: int, keys: Ints, score: Floats
) -> list[Step]:
    """The steps that find the likely pairs among the sample's `keys`, which have these log-odds.

    `search` gives what the sample finds by one of so many searches, with some budget.
    """
    score = score - np.sort(score)[-MIN_LIKELY:].min(initial=0)
    worth = sigmoid(score) * (score > UNLIKELY)
    total, missing, chosen = worth.sum(), worth > 0, {}

    def adds(nearness: Floats) -> bool:
        return bool(worth[missing & np.isfinite(nearness)].sum() > LOSS * total)

    for budget, number in product((QUICK, SEARCH_BUDGET), range(count)):
        if adds(_nearness(keys, search(number, SEARCH_BUDGET))) and adds(
            nearness := _nearness(keys, search(number, budget))
        ):
            chosen[number] = budget, nearness
            missing &= ~np.isfinite(nearness)
    steps = []
    for number, (budget, nearness) in sorted(chosen.items()):
        rows = np.flatnonzero(np.isfinite(nearness))
        rows = rows[np.argsort(nearness[rows])]
        dropped = np.searchsorted(np.cumsum(worth[rows])[:-1], TRIMMED * total / len(chosen))
        steps.append(Step(number, budget, float(nearness[rows[dropped]])))
        worth[nearness >= steps[-1].least] = 0
    return steps


def _nearness(keys: Ints, found: Found) -> Floats:
    """Per key: how near a search found its pair, or minus infinity."""
    nearness = np.full(len(keys) + 1, -np.inf)  # The last is for pairs that are not among the keys.
    np.maximum.at(nearness, positions(keys, unordered_keys(*found[:2])), found[2])
    return nearness[:-1]
