"""The score from which a merge joins duplicates, and not look-alikes.

Within one table no pair is known to be wrong, so there are no decoys. But look-alikes get rarer as
the score rises, and duplicates are a bump on that slope. The counts at lower scores thus bound what
chance gives, and a table without a bump gets no duplicates.
"""

import numpy as np

from kgres.compute.arrays import Bools, Floats

# Merges are counted from the first score on and may be accepted from the second. From the third on
# they always are.
COUNTED, LEAST, CERTAIN = -4.0, -2.0, 8.0
STEP, BANDWIDTH = 0.25, 0.7
# The lowest merge that adds to a count.
LOWEST = COUNTED - 4 * BANDWIDTH
# At most this share of the look-alikes of one score reach one log-odds more.
DECAY = 0.8
# The look-alikes per unit that are expected at a score of 0, however few entities there are.
PSEUDO_COUNT = 0.1
# Sizes of a product and siblings in a thesaurus are bumps too. In one of duplicates, this share
# score more than this or nearly as equal entities do, and have one name. A few need not have that.
CONVINCING_SHARE, CONVINCING, FEW = 0.01, 5.0, 10
# Twins are a bump below that of the duplicates. It is cut off at a valley that is lower than this
# share of both, and lies at this score or less.
DEEP, MAX_LOOK_ALIKE = 0.25, 5.0

_SCORES = np.arange(COUNTED, 2 * CERTAIN + STEP, STEP)


def threshold(heights: Floats, other_name: Bools, identical: float) -> float:
    """`heights` are the scores of all merges, down to LOWEST; `identical` that of equal entities.

    `other_name` tells the merges of two entities whose names differ at all.
    """
    density, convincing = _density(heights), min(CONVINCING, identical - 1)
    slope = DECAY**_SCORES
    chance = np.minimum.accumulate((density + np.sqrt(density)) / slope + PSEUDO_COUNT) * slope
    # The right merges less the wrong ones, from each score up.
    gain = np.cumsum((density - 2 * chance)[::-1])[::-1]
    allowed = _SCORES >= LEAST
    first = int(np.where(allowed, gain, -np.inf).argmax())

    def convinces(low: int, high: float = np.inf) -> bool:
        bump = (heights > _SCORES[low]) & (heights < high)
        proof = bump & (heights > convincing) & (~other_name | (bump.sum() <= FEW))
        return bool(proof.sum() > CONVINCING_SHARE * bump.sum())

    if gain[first] <= 0 or not convinces(first):
        return CERTAIN
    # The bound on chance errs high, so go halfway down to where merges are fewest.
    first -= int(np.where(allowed, density, np.inf)[first::-1].argmin()) // 2
    valley, beyond_noise = _valley(density[first:], _SCORES[first:])
    cut = beyond_noise or not convinces(first, valley)
    return min(valley if cut else float(_SCORES[first]), CERTAIN)


def _density(heights: Floats) -> Floats:
    steps, counts = np.unique((heights.clip(max=_SCORES[-1]) / STEP).round(), return_counts=True)
    kernel = np.exp(-(((_SCORES[:, None] - steps * STEP) / BANDWIDTH) ** 2) / 2)
    density: Floats = kernel @ counts / (BANDWIDTH * np.sqrt(2 * np.pi))
    return density


def _valley(density: Floats, scores: Floats) -> tuple[float, bool]:
    """The deepest between two bumps, or else the first score; and whether the counts prove it."""
    bumps = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    at = np.where((density < DEEP * bumps) & (scores <= MAX_LOOK_ALIKE), density, np.inf).argmin()
    return float(scores[at]), bool(density[at] + 2 * np.sqrt(bumps[at]) < (1 - DEEP) * bumps[at])
