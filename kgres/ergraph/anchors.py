"""The clear pairs among the first candidates, from which all learning starts, and the hopeless."""

import numpy as np

from kgres.compute.arrays import Bools, Floats, Ints, best_rival

# A pair is clear when its similarity times its lead over all rivals reaches this share of the
# same figure for the clearest pairs, and this much in any case.
CLEAR_SHARE = 0.3
MIN_CLARITY = 0.04
# Rivals this close are tied: namesakes that only an attribute not yet aligned can tell apart.
TIED = 0.1
# So many clear pairs show by themselves which attributes agree.
ENOUGH = 10


def anchors(ends: tuple[Ints, Ints], similarity: Floats) -> tuple[Bools, Bools]:
    """Which pairs are clear matches by their first `similarity`, and which are tied.

    A clear pair is well ahead of every rival of both its entities. A tied pair is as similar as a
    typical leading one, and no rival is much better.
    """
    lead = similarity - np.maximum(*(best_rival(entity, similarity) for entity in ends))
    clarity = lead * similarity
    clearest = np.quantile(clarity[lead > 0], 0.95) if (lead > 0).any() else 0
    clear = clarity >= max(CLEAR_SHARE * clearest, MIN_CLARITY)
    leading = lead >= -TIED * similarity
    usual = np.median(similarity[leading]) if leading.any() else 0
    return clear, leading & (similarity >= usual)


def examples_among(clear: Bools, tied: Bools) -> Ints:
    """The rows to align attributes on: the clear pairs, and where those are few, the tied too.

    The ties among a chain's branches are many and nearly all wrong, and would hide that places
    agree. So the clear pairs are repeated, until there is one for every two tied ones.
    """
    count = int(clear.sum())
    if count >= tied.sum() / 4:
        return np.flatnonzero(clear)
    times = tied.sum() // (2 * count) if count >= ENOUGH else 1
    return np.repeat(np.arange(len(clear)), np.where(clear, times, tied))


def most_alike(ends: tuple[Ints, Ints], likeness: Floats, count: int) -> Bools:
    """Which pairs to keep if there is room for about `count`.

    Those stay whose `likeness` comes nearest to that of the best pair of one of their entities. No
    entity's best pair goes.
    """
    if len(likeness) <= count:
        return np.ones(len(likeness), bool)
    lead = likeness - np.minimum(*(best_rival(entity, likeness) for entity in ends))
    kept: Bools = lead >= min(np.partition(lead, -count)[-count], 0)
    return kept
