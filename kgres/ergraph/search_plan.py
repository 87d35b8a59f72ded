"""Learn from a sample how far a large table must search for its candidates.

Nearly all of a record's nearest others are hopeless. So only a sample of the records searches in
full. Once its pairs are scored, the others use just the searches that found the likely pairs, and
keep just what is as near as those were.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, distinct, positions, sigmoid, unordered_keys
from kgres.ergraph.blocking import Found, Search
from kgres.search.nearest import SEARCH_BUDGET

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


def plan_searches(
    searches: Sequence[Search], sample: Bools, keys: Ints, score: Floats
) -> list[Step]:
    """The steps that find the likely pairs among the sample's `keys`, which have these log-odds."""
    score = score - np.sort(score)[-MIN_LIKELY:].min(initial=0)
    worth = sigmoid(score) * (score > UNLIKELY)
    total, missing, chosen = worth.sum(), worth > 0, {}
    for budget, (number, search) in product((QUICK, SEARCH_BUDGET), enumerate(searches)):
        if worth[missing].sum() > LOSS * total:
            nearness = _nearness(keys, search(sample, budget))
            if worth[missing & np.isfinite(nearness)].sum() > LOSS * total:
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
