"""From the scorer's log-odds to a confidence that means what it says.

A scorer that learns from its own links is too sure, and most so where look-alikes within one KB
score as well as its links do. The constants were fitted on the benchmark sets, by log loss.
"""

import numpy as np

from kgres.compute.arrays import Floats, sigmoid

# No evidence makes a link surer than these log-odds: one in a thousand is wrong in any data.
SUREST = 7.0
BASE, PER_EXCESS, PER_OVERLAP = -1.5, 0.65, 2.2
MAX_EXCESS = 3
# Where all speaks for the scorer, it is even a little too modest.
STRETCH = 1.2
# The prior follows from the links themselves. So it may add to the confidence only as much as the
# pair's own evidence gives, and this much more.
MAX_PRIOR = 4.5


def reliability(excess_over_decoys: Floats, overlap: Floats, own: Floats, prior: Floats) -> Floats:
    """Per pair: the share of its log-odds that can be believed, if they favour a match.

    `own` are the log-odds of its evidence, to which the `prior` adds.
    """
    excess = np.clip(excess_over_decoys, -MAX_EXCESS, MAX_EXCESS)
    believed = 2 * np.maximum(own, 0) + MAX_PRIOR
    share: Floats = sigmoid(BASE + PER_EXCESS * excess + PER_OVERLAP * overlap).astype(np.float32)
    share *= believed / np.maximum(own + prior, believed)
    return share


def tempered(marginal: Floats, reliability: Floats) -> Floats:
    """Log-odds of the same sign, so this changes no link."""
    return np.where(
        marginal > 0, SUREST * np.tanh(STRETCH * reliability * marginal / SUREST), marginal
    )
